import pytest
from hypothesis import given
from hypothesis import strategies as st

from josephson_switch import Campaign, InputError, load_campaign
from tests.support import ROOT, reference_campaign

TEXT = """\
name: a
rig:
  kind: simulated
  bias_resistance: 1 MOhm
pulse: {width: 100 us, period: 3.86 ms}
limits:
  max_current: 350 nA
search:
  interval: [0 nA, 250 nA]
stop:
  width_precision: 1 %
  max_pulses: 100000
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("campaigns") / "c.yaml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        return load_campaign(path)

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            ("250 nA", s)
            for s in ("250nA", "0.25 µA", "0.25 μA", "0.25 uA", "2.5e-7 A", "250\xa0nA")
        ),
        *(
            ("1 MOhm", s)
            for s in ("1 MΩ", "1 M\u2126", "1 Mohm", "1000 kOhm", "1e6 ohm", "1 megaohm")
        ),
        *(("100000", s) for s in ("1e5", "1.0E+5", "100_000", "0100000")),
        *(("1 %", s) for s in ("1%", "0.01", '"1 %"')),
        ("100 us", "0.1 ms"),
        ("kind: simulated", "kind:\tsimulated\t# note"),
        ("name: a", "---\nname: a\nfollow_up:\nsweep:"),
    ],
)
def test_other_spellings_mean_exactly_the_same(load, old, new):
    assert load(TEXT.replace(old, new)).model_dump() == load(TEXT).model_dump()


def test_a_guessed_code_page_is_mentioned_where_it_matters(load, caplog):
    load(TEXT.replace("100 us", "100 µs").encode("cp1251"))
    assert caplog.text == ""
    assert load(TEXT.replace("name: a", "name: Зоя").encode("cp1251")).pulse.width == 1e-4
    assert "line 1: is not UTF-8, so it was read as Windows-1252, giving 'Çîÿ'" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_files_from_windows_editors(load, encoding):
    text = TEXT.replace("100 us", "100 µs").replace("\n", "\r\n")
    campaign = load(text.encode(encoding))
    assert campaign.model_dump() == load(TEXT).model_dump()
    assert campaign.text == text


@pytest.mark.parametrize("name", ["no", "010", "1:30", "2026-12-21", "<b>[red]'; --"])
def test_a_name_stays_text(load, name):
    assert load(TEXT.replace("name: a", f"name: {name}")).name == name


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("max_current", "max_curent", 7, ["limits.max_curent", "Did you mean 'max_current'"]),
        ("interval", "intervall", 9, ["search.intervall", "Did you mean 'interval'"]),
        ("name: a", "name: a\nname: b", 2, ["name", "duplicate", "line 1"]),
        ("350 nA", "350 mV", 7, ["limits.max_current", "not a current", "250 nA"]),
        ("350 nA", "350", 7, ["has no unit"]),
        ("350 nA", "350 na", 7, ["limits.max_current", "Did you mean nA?"]),
        ("350 nA", "0,35 uA", 7, ["decimal point"]),
        ("350 nA", "-350 nA", 7, ["above 0"]),
        ("350 nA", ".inf", 7, ["not a number"]),
        ("350 nA", "9**9**9**9 nA", 7, ["not a known unit"]),
        ("250 nA]", "400 nA]", 9, ["search.interval", "above limits.max_current"]),
        ("[0 nA, 250 nA]", "[-400 nA, 0 nA]", 9, ["above limits.max_current"]),
        ("0 nA,", "-1 nA,", 9, ["crosses zero"]),
        ("0 nA,", "300 nA,", 9, ["must rise"]),
        ("0 nA,", "1,", 9, ["search.interval[0]", "has no unit"]),
        ("100 us", "4 ms", 5, ["pulse.width", "shorter"]),
        ("1 %", "1", 11, ["% sign"]),
        ("100000", "1.5", 12, ["whole number"]),
        ("simulated", "simualted", 3, ["Did you mean 'simulated'"]),
        ("name: a", "model: probt", 1, ["Did you mean 'probit'"]),
        ("name: a", "readout: {false_rat: 1 %}", 1, ["readout.false_rat", "'false_rate'"]),
        ("name: a", "readout: calibrated", 1, ["calibrate"]),
        ("name: a", "sweep: [{name: c, values: [1 mA, 2 K]}]", 1, ["sweep[0].values[1]"]),
        ("name: a", "sweep: [{name: c, values: {from: 1 mA, to: 2 mA}}]", 1, ["values.points"]),
        ("name: a", "sweep: [{name: pulse_width, values: [5 ms]}]", 1, ["shorter"]),
        ("name: a", "simulation: {junction: {width: 1 nA}}", 1, ["junction.midpoint", "missing"]),
        ("pulse: {width: 100 us, period: 3.86 ms}\n", "", 1, ["pulse", "width and period"]),
        ("  kind", "\tkind", 3, ["Indent with spaces"]),
        ("name: a", "name: &a [*a]", 1, ["refers to itself"]),
    ],
)
def test_a_mistake_gets_one_message_with_place_and_remedy(load, old, new, line, words):
    with pytest.raises(InputError) as raised:
        load(TEXT.replace(old, new, 1) if old != "0 nA," else TEXT.replace(f"[{old}", f"[{new}"))
    (message,) = str(raised.value).splitlines()
    assert f"c.yaml, line {line}:" in message
    assert all(word in message for word in words), message


def test_every_mistake_is_reported_at_once(load):
    with pytest.raises(InputError) as raised:
        load(TEXT.replace("350 nA", "350").replace("100 us", "100 nA").replace("stop", "stopp"))
    assert len(str(raised.value).splitlines()) == 3


def test_a_real_bench_needs_a_limit(load):
    with pytest.raises(InputError, match=r"limits\.max_current: is missing"):
        load(TEXT.replace("simulated", "visa").replace("  max_current: 350 nA\n", ""))


DOUBLINGS = "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
LONG_AXIS = "- {name: c, values: {from: 1 A, to: 2 A, points: 1e6}}\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("#" * 1_000_001, "over 1 MB"),
        ("a0: &a0 [x, x]\n" + DOUBLINGS, "expands"),
        ("a: " + "[" * 100_000, "nest"),
        (TEXT + "sweep: [{name: c, values: {from: 1 A, to: 2 A, points: 1e12}}]", "from 1 to"),
        (TEXT + "sweep:\n" + LONG_AXIS * 7, "axes"),
        ("", "is missing"),
        ("just words", "must hold keys"),
        (b"\x89PNG\r\n\x1a\n\0\0", "control character"),
    ],
    ids=lambda value: repr(value)[:20],
)  # fmt: skip
def test_files_that_are_no_campaign_are_refused(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


@given(
    st.integers(0, len(TEXT)), st.integers(0, 12), st.text("[]{}:-&*!,#\n \"'%0eµ\0", max_size=4)
)
def test_any_slip_of_the_hand_is_a_campaign_or_a_clear_error(load, start, length, typed):
    try:
        assert load(TEXT[:start] + typed + TEXT[start + length :]).pulse.width > 0
    except InputError as error:
        assert "c.yaml" in str(error)


@pytest.mark.parametrize(
    ("values", "expected", "unit"),
    [
        ({"from": "0 mA", "to": "0.3 mA", "points": "4"}, (0, 1e-4, 2e-4, 3e-4), "A"),
        ({"from": "10 mK", "to": "1 K", "points": "3", "spacing": "log"}, (0.01, 0.1, 1), "K"),
        (["-5 mT", "1 T"], (-0.005, 1), "T"),
        (["-30 dBm"], (-30,), "dBm"),
        (["0.5", "1"], (0.5, 1), ""),
    ],
)
def test_axis_values_are_si(values, expected, unit):
    (axis,) = reference_campaign(sweep=[{"name": "x", "values": values}]).sweep
    assert (axis.values, axis.unit) == (expected, unit)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda p: p.name)
def test_stored_settings_load_back_unchanged(path):
    settings = load_campaign(path).model_dump(mode="json")
    assert Campaign.model_validate(settings).model_dump(mode="json") == settings
