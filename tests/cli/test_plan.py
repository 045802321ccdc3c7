import json

import pytest
import yaml

from josephson_switch.cli.main import main
from josephson_switch.planning import plan as planning
from tests.support import ROOT, reference_settings


@pytest.fixture
def plan(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(planning, "_EFFORT", 450)  # the forecasts' accuracy is tested elsewhere

    def run(*options, status=0, path=None, **sections):
        if path is None:
            path = tmp_path / "campaign.yaml"
            path.write_text(yaml.safe_dump(reference_settings(**sections)), encoding="utf-8")
        with pytest.raises(SystemExit) as ended:
            main(["plan", str(path), *options])
        assert ended.value.code == status
        printed = capsys.readouterr()
        if "--json" in options:
            return json.loads(printed.out)
        return " ".join((printed.err if status == 2 else printed.out).split())

    return run


def test_the_reference_junction_is_forecast_beside_an_even_sweep(plan):
    result = plan("--json")
    assert result["simulated"] is True and result["search_pulses"] == 14
    (found,) = result["forecasts"]
    cost = found["pulses"]["median"] * 3.86e-3 + found["bursts"]["median"] * 0.8816
    assert found["seconds"]["median"] == pytest.approx(cost, rel=0.1)
    assert 0.04 < found["width_precision"]["median"] <= found["width_precision"]["p95"] <= 0.05
    assert found["grid"]["width_precision"]["p95"] <= 0.05
    assert found["grid"]["seconds"]["median"] > 4 * found["seconds"]["median"]
    assert plan("--json") == result != plan("--json", "--seed", "1")


def test_the_text_is_marked_and_keeps_a_name_harmless(plan):
    text = plan(name="\x1b[2J[bold]chip")
    assert text.startswith("SIMULATED") and r"\x1b[2J[bold]chip" in text
    assert "bursts of 14 pulses" in text and "For comparison, 32 evenly spaced" in text


def test_without_a_junction_several_widths_are_tried(plan):
    result = plan("--json", simulation=None)
    forecasts = result["forecasts"]
    assert [each["assumed_width"] * 1e9 for each in forecasts] == pytest.approx([3, 9, 30])
    errors = [each["midpoint_precision"]["median"] / each["assumed_width"] for each in forecasts]
    assert errors == pytest.approx([errors[0]] * 3, rel=0.15)
    levels = [each["grid"]["levels"] for each in forecasts]
    assert levels[0] > 100 and levels[2] == 31 and not any(each["failed"] for each in forecasts)
    assert "if the width is 24 nA" in plan(simulation=None, search={"expected_width": "12 nA"})


def test_a_bench_campaign_is_planned_without_its_instruments(plan):
    text = plan(path=ROOT / "configs" / "bench.yaml")
    assert "95th percentile" in text and "Not included: connecting" in text


def test_a_long_sweep_is_sampled_and_says_what_it_leaves_out(plan):
    coil = {"name": "coil", "values": {"from": "0 mA", "to": "1 mA", "points": 100}}
    result = plan("--json", sweep=[{"name": "repeat", "values": 49, "every": "1 h"}, coil])
    (found,) = result["forecasts"]
    assert result["planned_points"] == 4900 > 10 * found["points_simulated"]
    last_repeat = found["bench_seconds"]["median"] / 49
    assert found["seconds"]["median"] - 48 * 3600 == pytest.approx(last_repeat, rel=0.1)
    assert any("Not included: the time to move coil" in note for note in result["notes"])


def test_a_campaign_that_would_find_no_curve_says_why(plan):
    sections = {"search": {"interval": ["0 nA", "100 nA"]}, "status": 4}
    assert "No curve is found in 100 % of runs" in plan(**sections)
    (found,) = plan("--json", **sections)["forecasts"]
    assert found["width_precision"] is None and found["grid"] is None
    assert "interval" in found["error"]


def test_the_upper_end_follows_from_resistance_and_gap(plan):
    niobium = plan("--json", "--resistance", "10 kΩ", "--gap", "1.4 meV")["upper_end"]
    assert niobium == {"critical_current": pytest.approx(219.9e-9, rel=1e-3), "suggested": 220e-9}
    text = plan("--resistance", "500ohm", limits={"max_current": "350 nA"})
    assert "570 nA is above limits.max_current" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--resistance 1000", "--resistance: 1000 has no unit"),
        ("--resistance 0ohm", "like 1kOhm"),
        ("--resistance 1kOhm --gap 180uA", "--gap: '180uA' is not an energy"),
        ("--resistance 1kOhm --gap 180eV", "like 180ueV"),
        ("--gap 180ueV", "Add --resistance"),
        ("--seed -3", "--seed: -3"),
    ],
)
def test_bad_options_name_the_cause_and_the_remedy(plan, options, words):
    assert words in plan(*options.split(), status=2)
