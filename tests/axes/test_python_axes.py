"""Axes that are set from Python get the same limits, ramps and read-back."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qcodes.parameters import Parameter

from josephson_switch import InputError, InstrumentError, run_campaign
from josephson_switch.axes.rules import Rules
from tests.support import codes, reference_campaign


def measure(folder, target, values=("0.5 V", "1 V"), **keys):
    campaign = reference_campaign(
        stop={"width_precision": "10 %"}, sweep=[{"name": "x", "values": list(values), **keys}]
    )
    return run_campaign(campaign, folder, axes={"x": target}, seed=1).points


class Source:
    def __init__(self, most=10.0):
        self.volts, self.most, self.target_volts = [0.0], most, 0.0

    def ramp_to_voltage(self, volts):
        self.volts.append(min(volts, self.most))

    def go(self):
        self.ramp_to_voltage(self.target_volts)

    level = property(lambda self: self.volts[-1], ramp_to_voltage)
    measured = property(lambda self: self.volts[-1])


def test_a_method_is_called_and_marked_as_unverified(tmp_path):
    points = measure(tmp_path, (source := Source(), "ramp_to_voltage"))
    assert source.volts == [0, 0.5, 1] and "ramp_to_voltage" not in vars(source)
    assert all("unverified" in codes(point) and not point.readings for point in points)


def test_a_clamped_control_fails_its_point(tmp_path):
    first, last = measure(tmp_path, (Source(most=0.6), "level"))
    assert (first.readings, first.warnings) == ({"x": 0.5}, ())
    assert last.status == "failed" and "x is 600 mV, and should be 1 V" in last.failure.message


def test_a_target_is_no_reading(tmp_path):
    (idle,) = measure(tmp_path / "a", (Source(), "target_volts"), ["1 V"])
    keys = {"instrument": {"then": "go", "read": "measured"}}
    (moved,) = measure(tmp_path / "b", (Source(), "target_volts"), ["1 V"], **keys)
    assert (codes(idle), idle.readings, codes(moved), moved.readings) == (
        {"unverified"},
        {},
        set(),
        {"x": 1},
    )


@pytest.mark.parametrize("nested", [True, False])
def test_limit_and_ramp_keys_apply(tmp_path, nested):
    rules = {"limit": "1 V", "ramp": "2.5 V/s"}
    source = Source()
    measure(
        tmp_path,
        (source.ramp_to_voltage, lambda: source.level),
        **({"instrument": rules} if nested else rules),
    )
    assert source.volts == [0, 0.25, 0.5, 0.75, 1]
    with pytest.raises(InputError, match="above the instrument's limit"):
        measure(tmp_path, print, ["1.5 V"], **rules)


def test_a_declared_unit_is_converted_or_refused(tmp_path):
    gate = Parameter("gate", unit="mV", set_cmd=None, get_cmd=None)
    assert measure(tmp_path / "a", gate)[1].readings == {"x": 1.0} and gate() == 1000
    with pytest.raises(InputError, match="takes mV, but the axis's values are in T"):
        measure(tmp_path / "b", gate, ["1 T"])


@pytest.mark.parametrize(
    ("target", "keys", "words"),
    [
        ((Source(), "measured"), {}, "can only be read"),
        ((Source(), "levle"), {}, "has no levle"),
        (print, {"ramp": "1 V/s"}, "cannot be read"),
        (3, {}, "cannot be set"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, target, keys, words):
    with pytest.raises(InputError, match=words):
        measure(tmp_path, target, **keys)


def test_a_source_beyond_its_limit_is_left_alone(tmp_path):
    source = Source()
    source.level = 5.0
    with pytest.raises(InstrumentError, match="is at 5 V, above its limit"):
        measure(tmp_path, (source, "level"), limit="1 V", ramp="1 V/s")
    assert source.volts == [0, 5]


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(0.05, 50), st.sampled_from([0, 1e-4, 1e-3]))
def test_a_ramp_keeps_its_rate_and_its_limit_and_arrives(start, end, rate, step):
    sweep = [{"name": "x", "values": ["0 V"], "limit": 1.0, "ramp": rate}]
    start = round(start / step) * step if step else start
    steps = list(Rules(reference_campaign(sweep=sweep).sweep[0]).ramp_steps(start, end, step))
    for (_, before), (wait, value) in pairwise([(0, start), *steps]):
        assert (
            abs(value - before) <= rate * wait + 1e-9
            and wait <= 0.1 + 1e-9
            and abs(value) <= 1 + 1e-12
        )
    assert [(0, start), *steps][-1][1] == pytest.approx(end, abs=step / 2 + 1e-12)
