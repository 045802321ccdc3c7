import io
import json
import sys

import pytest
import yaml

from josephson_switch.cli.main import main
from josephson_switch.support.clock import WallClock
from tests.drivers.benches import LIMIT, PAIRS, bench_campaign, bench_settings, rehearsal
from tests.support import ROOT, reference_settings

FAST = {"width": "10 us", "period": "50 us"}


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    def run(settings, *flags, typed=""):
        (tmp_path / "campaign.yaml").write_text(yaml.safe_dump(settings), encoding="utf-8")
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed.encode()), "utf-8"))
        with pytest.raises(SystemExit) as stop:
            main(["check", "campaign.yaml", *flags])
        out, err = capsys.readouterr()
        return stop.value.code, json.loads(out) if "--json" in flags else out, err

    return run


def served(bench, **sections):
    addresses = {role: {"address": address} for role, address in bench.bench.addresses.items()}
    return bench_settings(**addresses, pulse=FAST, **sections)


def test_without_bench_it_only_validates(check):
    example = yaml.safe_load((ROOT / "configs" / "bench.yaml").read_text(encoding="utf-8"))
    status, out, _ = check(example)
    assert status == 0 and "is valid" in out and "keysight-53230" in out
    status, result, err = check(bench_settings("keysight-3350"), "--json")
    assert status == 2 and result["status"] == "failed" and "Did you mean" in err


def test_an_axis_that_nothing_drives_is_mentioned(check):
    status, _, err = check(bench_settings(sweep=[{"name": "gate", "values": ["1 V"]}]))
    assert status == 0 and "'gate' has no instrument" in err


@pytest.mark.parametrize(("generator", "counter"), PAIRS)
def test_every_pair_passes_a_dry_run(check, generator, counter):
    settings = bench_settings(generator, counter, search={"interval": ["-300 nA", "0 nA"]})
    status, result, _ = check(settings, "--bench", "--dry-run", "--json")
    assert status == 0 and result["simulated"]
    assert result["wiring"] == [{"sent": n, "counted": n} for n in (1, 10, 100)]


@pytest.mark.parametrize("typed", ["", "\n", "no\n", "yes please\n", "ÿ\n"])
def test_nothing_is_sent_without_confirmation(check, typed):
    with rehearsal(bench_campaign(), clock=WallClock(), sample=False) as bench:
        bench.generator.handle("VOLT:HIGH 1")
        status, _, err = check(served(bench), "--bench", typed=typed)
        assert status == 2 and "--sample-disconnected" in err
        assert bench.circuit.pulse_total == 0 and bench.generator.wired.high == 2  # not reset


@pytest.mark.parametrize(("flags", "typed"), [((), "y\n"), (["--sample-disconnected"], "")])
def test_good_wiring_passes_within_the_limit(check, tmp_path, flags, typed):
    with rehearsal(bench_campaign(), clock=WallClock(), sample=False) as bench:
        status, result, _ = check(
            served(bench), "--bench", "--json", "--log-traffic", *flags, typed=typed
        )
        assert status == 0 and result["simulated"]
        assert result["instruments"]["counter"]["identity"] == bench.counter.identity
        assert sum(count["counted"] for count in result["wiring"]) == bench.circuit.pulse_total
        assert bench.circuit.peak_current <= LIMIT and not bench.generator.wired.output
    assert "generator > *TRG" in (tmp_path / "visa.log").read_text(encoding="utf-8")


def test_a_missing_cable_is_diagnosed(check):
    with rehearsal(bench_campaign(), clock=WallClock(), response=1e-6) as bench:
        status, out, err = check(served(bench), "--bench", "--sample-disconnected")
        assert status == 3 and "0 counted" in out and "straight to the counter" in err
        assert not bench.generator.wired.output


def test_ringing_is_diagnosed(check):
    with rehearsal(bench_campaign(), clock=WallClock(), sample=False) as bench:
        bench.counter.faults.inject("excess-count")
        status, result, _ = check(served(bench), "--bench", "--sample-disconnected", "--json")
        assert status == 3 and "rings" in result["error"]


def test_pulses_above_the_limit_are_announced(check):
    with rehearsal(bench_campaign(), clock=WallClock(), sample=False) as bench:
        status, _, err = check(served(bench, rig={"bias_resistance": "50 kOhm"}), "--bench")
        assert status == 2 and "pulses of 150 mV" in err and "ABOVE limits.max_current" in err


def test_a_simulated_rig_has_no_bench(check):
    status, _, err = check(reference_settings(), "--bench", "--sample-disconnected")
    assert status == 2 and "no bench to check" in err


def test_it_states_the_limit_the_largest_voltage_and_the_accuracy(check):
    status, result, _ = check(bench_settings("agilent-33250"), "--json")
    assert (status, result["max_current"], result["largest_voltage"]) == (0, LIMIT, 0.3)
    accuracy = result["current_accuracy"]
    # Offset: 1 % of 150 mV, 4 mV, and 0.5 % of 300 mV. Half of the amplitude's 3 mV and 2 mV.
    assert accuracy["error"] == pytest.approx(9.5e-9, rel=1e-3) and accuracy["confirmed"]
    attenuated = bench_settings("agilent-33250", rig={"attenuation": "20 dB"})
    better = check(attenuated, "--json")[1]["current_accuracy"]
    assert better["error"] == pytest.approx(5e-9, rel=1e-3) and better["with_attenuator"] is None
    assert accuracy["with_attenuator"] == {
        "added_decibels": 20,
        "error": pytest.approx(better["error"], rel=1e-3),
    }
    out = " ".join(check(bench_settings())[1].split())
    for words in ("current limit: 350 nA", "largest voltage: 300 mV", "unconfirmed", "20 dB more"):
        assert words in out


def test_a_simulated_rig_has_a_limit_and_no_voltage(check):
    _, result, _ = check(reference_settings(), "--json")
    assert result["max_current"] == pytest.approx(300e-9) and result["largest_voltage"] is None


def test_a_threshold_too_low_is_a_warning_and_the_wiring_check_uses_it(check):
    settings = bench_settings(counter={"model": "agilent-53131", "threshold": "5 mV"})
    status, result, err = check(settings, "--json")
    assert status == 0 and "40 mV or more" in err
    assert [warning["code"] for warning in result["warnings"]] == ["threshold-unresolved"]
    status, result, _ = check(settings, "--dry-run", "--json")
    assert status == 3 and "threshold of 5 mV" in result["error"]


@pytest.mark.parametrize(("threshold", "level"), [("60 mV", 0.06), ("2 V", 2), ("-60 mV", 0.06)])
def test_the_wiring_check_counts_at_the_campaigns_threshold(threshold, level):
    campaign = bench_campaign(counter={"threshold": threshold})
    with rehearsal(campaign, sample=False) as bench, bench.rig() as rig:
        assert rig.check_wiring()[1] is None
        assert bench.counter.input.level == pytest.approx(level)
        assert (
            rig.wiring_pulse().exceeds_limit == (bench.circuit.peak_current > LIMIT) == (level > 1)
        )
