"""What is seen and repeated reaches the result, if it could have biased it."""

import pytest

from josephson_switch.errors import InstrumentError
from josephson_switch.rig import Request
from josephson_switch.running.runner import run_campaign
from tests.drivers.benches import GENERATORS, bench_campaign, on_message, rehearsal
from tests.support import codes

ALL_SWITCH = Request(300e-9, 100)


def first_point(bench, folder):
    return run_campaign(bench.campaign, folder / "run", rig=bench.rig(), seed=1).points[0]


def test_ringing_is_a_warning_on_the_point(tmp_path):
    with rehearsal(bench_campaign(search={"pulses": 100})) as bench:
        bench.circuit.ringing = 0.007  # most bursts at 100 % count one too many
        point = first_point(bench, tmp_path)
    assert point.status == "ok" and codes(point) & {"excess-count", "double-counting"}
    assert any("width reads too narrow" in warning.message for warning in point.warnings)


def test_ringing_that_no_repeat_escapes_stops_the_run(tmp_path):
    with rehearsal(bench_campaign()) as bench:
        bench.circuit.ringing = 0.3
        with pytest.raises(InstrumentError, match=r"counted \d+ from.*noise_rejection"):
            first_point(bench, tmp_path)


def test_one_excess_count_is_a_glitch_and_a_habit_marks_every_later_burst():
    with rehearsal(bench_campaign()) as bench, bench.rig() as rig:
        seen = []
        for is_struck in (True, False, True, False):
            if is_struck:
                bench.counter.faults.inject("excess-count")
            seen.append(codes(rig.fire(ALL_SWITCH)))
        assert seen == [{"excess-count"}, set(), {"double-counting"}, {"double-counting"}]
        assert not [rig.fire(ALL_SWITCH) for _ in range(20)][-1].warnings


@pytest.mark.parametrize(
    ("generator", "role", "fault", "expected"),
    [
        ("keysight-33500", "counter", "dropped", set()),
        ("keysight-33500", "counter", "no-reading", set()),
        ("keysight-33500", "generator", "power-cycle", set()),
        ("keysight-33500", "generator", "lost-trigger", set()),  # proven, whatever the count
        ("tektronix-afg", "generator", "lost-trigger", {"lost-trigger"}),
        ("keysight-33500", "generator", "changed-setting", {"setting-changed"}),
    ],
)
def test_only_a_fault_that_can_bias_leaves_a_warning(generator, role, fault, expected):
    with rehearsal(bench_campaign(generator)) as bench, bench.rig() as rig:
        rig.fire(ALL_SWITCH)
        bench.bench.emulators[role].faults.inject(fault)
        assert codes(rig.fire(ALL_SWITCH)) == expected and bench.notes
        assert not rig.fire(ALL_SWITCH).warnings


def test_a_garbled_setting_is_not_taken_for_a_changed_one():
    with rehearsal(bench_campaign()) as bench, bench.rig() as rig:
        for _ in range(15):
            rig.fire(ALL_SWITCH)
            bench.generator.faults.inject("garbled", on="NCYC?")
            assert not rig.fire(ALL_SWITCH).warnings
        assert any("where" in note for note in bench.noted("fault"))


def test_a_zero_that_is_dropped_on_suspicion_is_a_warning():
    with rehearsal(bench_campaign("tektronix-afg")) as bench, bench.rig() as rig:
        bench.counter.faults.inject("empty")
        bursts = [rig.fire(Request(250.85e-9, 1)) for _ in range(20)]
    replaced = [burst for burst in bursts if codes(burst) == {"zero-replaced"}]
    assert len(replaced) == len(bench.noted("doubt")) > 0


def test_an_overload_that_passes_is_a_warning():
    with rehearsal(bench_campaign(counter={"impedance": 50})) as bench, bench.rig() as rig:
        on_message(bench.generator, "*TRG", lambda: bench.counter.input.sees(25.0))
        assert codes(rig.fire(ALL_SWITCH)) == {"counter-overload"}


def test_a_temperature_excursion_is_a_warning():
    fridge = {"model": "lakeshore-336", "address": "ASRL4::INSTR"}
    campaign = bench_campaign(sweep=[{"name": "bath", "values": ["4 K"], "instrument": fridge}])
    with rehearsal(campaign) as bench, bench.rig() as rig:
        request, bath = Request(300e-9, 100, {"bath": 4.0}), bench.bench.emulators["sweep.bath"]
        assert not rig.fire(request).warnings
        on_message(bench.generator, "*TRG", lambda: bath.fridge.disturb(2.0, 0, 5))
        assert codes(rig.fire(request)) == {"excursion"}


@pytest.mark.parametrize("period", ["1 ms", "5 us"])
@pytest.mark.parametrize("generator", GENERATORS)
def test_a_generator_that_never_fires_is_the_suspect(generator, period, tmp_path):
    pulse = {"width": "1 us", "period": period}
    with rehearsal(bench_campaign(generator, pulse=pulse, search={"pulses": 100})) as bench:
        bench.generator.ignores_triggers = True
        point = first_point(bench, tmp_path).to_dict()
    message = point["error"].lower()
    assert "generator" in message and "trigger" in message and "raise" not in message
    can_tell = period == "1 ms" and generator != "tektronix-afg"
    assert point["error_code"] == ("not-measured" if can_tell else "never-counts")


def test_a_generator_that_fires_without_showing_it_still_measures(tmp_path):
    with rehearsal(bench_campaign()) as bench:
        bench.generator.busy_until = lambda: 0.0
        assert first_point(bench, tmp_path).status == "ok"
