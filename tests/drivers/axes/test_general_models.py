"""Axes from the campaign file, through a real socket and the real QCoDeS and PyMeasure."""

import csv
import json
import subprocess
import sys
import time

import pytest
import yaml

from josephson_sim import EmulatedBench
from josephson_switch import (
    InputError,
    InstrumentError,
    load_campaign,
    read_run,
    resume_run,
    run_campaign,
)
from tests.drivers.axes.mocks import Ami430, Keithley2400, Mock, served
from tests.drivers.benches import bench_settings
from tests.running.test_runner import OwnBench
from tests.support import JSWITCH, codes, jswitch, reference_settings

POWER = {
    "model": "scpi",
    "unit": "dBm",
    "limit": ["-30 dBm", "0 dBm"],
    "set": "POW {value}",
    "read": "POW?",
}
GATE = {
    "model": "qcodes",
    "station": "station.yaml",
    "set": "smu.volt",
    "limit": "1 V",
    "ramp": "1 V/s",
}
NOWHERE = "TCPIP::source.example::5025::SOCKET"


def axis(name, values, instrument, **keys):
    return {"name": name, "values": values, "instrument": instrument | keys}


def written(folder, *sweep, **sections):
    rig = {"kind": "custom", "timeout": "0.3 s", "retries": "2"}
    settings = reference_settings(
        rig=rig, stop={"width_precision": "10 %"}, sweep=list(sweep), **sections
    )
    (folder / "campaign.yaml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    return folder / "campaign.yaml"


def run(folder, *sweep, rig=None, **sections):
    return run_campaign(
        load_campaign(written(folder, *sweep, **sections)), folder / "run", rig=rig or OwnBench()
    )


def station(folder, address, **keys):
    smu = {
        "type": "qcodes.instrument_drivers.Keithley.Keithley2400",
        "address": address,
        "init": {"visalib": "@py"},
    }
    text = yaml.safe_dump({"instruments": {"smu": smu | keys}})
    (folder / "station.yaml").write_text(text, encoding="utf-8")


def test_two_axes_and_a_monitor_share_one_scpi_instrument(tmp_path):
    mock = Mock(POW=10.0, FREQ=1000.0, TEMP="TEMP 21.5 mK")  # left at a power that is too high
    with served(mock) as address:
        frequency = {
            "model": "scpi",
            "unit": "MHz",
            "limit": "8 GHz",
            "set": "FREQ {value:.3f} MHz",
            "read": "FREQ?",
        }
        mock.obey = lambda command, obey=mock.obey: obey(command.replace(" MHz", ""))
        summary = run(
            tmp_path,
            axis("power", ["-20 dBm", "-10 dBm"], POWER, address=address, setup=["OUTP ON"]),
            axis("frequency", ["5 GHz"], frequency, address=address),
            monitor=[
                {
                    "name": "fridge",
                    "instrument": {
                        "model": "scpi",
                        "address": address,
                        "unit": "mK",
                        "read": "TEMP?",
                    },
                }
            ],
        )
    sent = [line for line in mock.heard if "?" not in line]
    assert sent == [*(levels := ["POW -20", "FREQ 5000.000 MHz"]), "OUTP ON", *levels, "POW -10"]
    assert summary.points[1].readings == pytest.approx(
        {"power": -10, "frequency": 5e9, "fridge": 0.0215}
    )
    with (tmp_path / "run/bursts.csv").open(encoding="utf-8", newline="") as file:
        assert {row["read_fridge_K"] for row in csv.DictReader(file)} == {"0.0215"}


def test_a_clamped_value_fails_its_point_alone(tmp_path):
    mock = Mock(POW=-30.0)
    mock.accept = lambda header, number: min(number, -15.0)
    with served(mock) as address:
        points = run(tmp_path, axis("power", ["-10 dBm", "-20 dBm"], POWER, address=address)).points
    assert [point.status for point in points] == ["failed", "ok"]
    assert (
        "power is -15 dBm, and should be -10 dBm" in points[0].failure.message
        and not points[0].bursts
    )


def test_an_instrument_that_only_listens_is_marked_unverified(tmp_path):
    mock = Mock()
    del mock.values["*IDN"]
    with served(mock) as address:
        (point,) = run(
            tmp_path, axis("power", ["-10 dBm"], POWER, address=address, read=None)
        ).points
    assert (mock.set_to("POW"), codes(point), point.readings) == ([-10], {"unverified"}, {})


def test_one_garbled_reading_does_not_make_a_ramp_jump(tmp_path):
    mock, replies = Mock(V=0.5), iter(["0.9", "junk"])
    mock.answer = lambda header, answer=mock.answer: (
        (header == "V" and next(replies, None)) or answer(header)
    )
    gate = {
        "model": "scpi",
        "unit": "V",
        "limit": "1 V",
        "ramp": "1 V/s",
        "set": "V {value}",
        "read": "V?",
    }
    with served(mock) as address:
        run(tmp_path, axis("gate", ["0.2 V"], gate, address=address))
    assert mock.set_to("V") == pytest.approx([0.4, 0.3, 0.2])


def test_qcodes_ramps_its_keithley_from_where_it_is_and_records_a_snapshot(tmp_path):
    with served(mock := Keithley2400(volts=0.3)) as address:
        station(tmp_path, address)
        monitor = [
            {
                "name": "leak",
                "instrument": {"model": "qcodes", "station": "station.yaml", "read": "smu.curr"},
            }
        ]
        summary = run(tmp_path, axis("gate", ["0 mV", "-200 mV"], GATE), monitor=monitor)
    assert mock.largest_step("VOLT", 0.3) <= 0.1001 and mock.values["VOLT"] == -0.2
    assert summary.points[1].readings == pytest.approx({"gate": -0.199998, "leak": 1e-9}, rel=1e-7)
    assert summary.monitors == {"leak": "A"} and not summary.points[1].warnings
    recorded = read_run(tmp_path / "run").instruments["sweep.gate"]
    assert (
        "2400" in recorded["identity"] and recorded["snapshot"]["parameters"]["volt"]["unit"] == "V"
    )


def test_a_source_meter_is_switched_on_at_zero_and_not_at_its_stored_level(tmp_path):
    with served(mock := Keithley2400(volts=20.0, output=0)) as address:
        station(tmp_path, address)
        run(tmp_path, axis("gate", ["0.1 V"], GATE, setup={"smu.output": "true"}))
    assert [(h, v) for _, h, v in mock.history if h in ("VOLT", "OUTP")][:2] == [
        ("VOLT", 0),
        ("OUTP", 1),
    ]


def test_a_parameter_in_millivolts_is_converted_and_its_validator_heeded(tmp_path):
    plunger = {"source": "volt", "scale": 0.001, "unit": "mV", "limits": [-100, 100]}
    with served(mock := Keithley2400()) as address:
        station(tmp_path, address, add_parameters={"plunger": plunger})
        with pytest.raises(InputError, match="plunger cannot go to 150 mV"):
            run(tmp_path, axis("plunger", ["50 mV", "0.15 V"], GATE, set="smu.plunger"))
        assert mock.set_to("VOLT") == []
        (tmp_path / "run").rename(tmp_path / "refused")
        (point,) = run(tmp_path, axis("plunger", ["50 mV"], GATE, set="smu.plunger")).points
    assert mock.values["VOLT"] == 0.05 and point.readings["plunger"] == pytest.approx(0.050002)


def test_pymeasures_keithley_is_left_on_where_it_is(tmp_path):
    source = {
        "model": "pymeasure", "class": "pymeasure.instruments.keithley.Keithley2400", "unit": "V",
        "set": "source_voltage", "limit": "300 V", "ramp": "2 V/s",
        "setup": {"source_enabled": "true"},
        "options": {"read_termination": "\n", "visa_library": "@py"},
    }  # fmt: skip
    with served(mock := Keithley2400(volts=0.1)) as address:
        with pytest.raises(InputError, match=r"cannot go to 250 V.*not in range"):
            run(tmp_path, axis("gate", ["0.5 V", "250 V"], source, address=address))
        (tmp_path / "run").rename(tmp_path / "refused")
        run(tmp_path, axis("gate", ["0.5 V"], source, address=address))
    assert mock.set_to("VOLT") == pytest.approx([0.1, 0.3, 0.5]) and mock.set_to("OUTP") == [1]


@pytest.mark.parametrize("then", ["ramp", None])
def test_pymeasures_magnet_is_waited_for_and_never_ramped_down(tmp_path, then):
    magnet = {
        "model": "pymeasure", "class": "pymeasure.instruments.ami.AMI430", "unit": "kG",
        "set": "target_field", "then": then, "read": "field", "limit": "0.5 T",
        "tolerance": "1 mT", "options": {"visa_library": "@py"},
        **({} if then else {"ramp": "instrument", "settle_timeout": "1 s"}),
    }  # fmt: skip
    with served(mock := Ami430()) as address:
        (point,) = run(tmp_path, axis("field", ["0.1 T"], magnet, address=address)).points
    assert mock.set_to("CONF:FIELD:TARG") == [1.0] and "ZERO" not in mock.heard
    assert (point.status, point.readings) == (
        ("ok", {"field": pytest.approx(0.1)}) if then else ("failed", {})
    )


def test_a_drivers_exception_ends_the_run_safely_and_resumably(tmp_path):
    with served(mock := Keithley2400()) as address:
        station(tmp_path, address)
        answer, rig = mock.answer, OwnBench()
        mock.answer = lambda header: (
            "overflow" if header == "READ" and len(rig.fired) == 5 else answer(header)
        )
        with pytest.raises(InstrumentError, match="The axis gate failed with ValueError") as raised:
            run(tmp_path, axis("gate", ["0.1 V"], GATE), rig=rig)
        assert rig.closed and raised.value.summary.bursts == 4 and mock.values["VOLT"] == 0.1
        mock.answer = answer
        assert resume_run(tmp_path / "run", rig=OwnBench()).points[0].status == "ok"


def test_rehearsals_import_neither_package_and_touch_nothing(tmp_path):
    with served(mock := Keithley2400()) as address:
        station(tmp_path, address, parameters={"volt": {"initial_value": 0.5}})
        sweep = [
            axis("gate", ["0 V", "1 V"], GATE),
            axis("power", ["-20 dBm"], POWER, address=address),
        ]
        path = tmp_path / "campaign.yaml"
        path.write_text(yaml.safe_dump(bench_settings(sweep=sweep)), encoding="utf-8")
        script = (
            "import sys, contextlib; from josephson_switch.cli.main import main\n"
            "for words in (['check'], ['check', '--dry-run'], ['plan'], ['run', '--dry-run']):\n"
            "    try: main([*words, 'campaign.yaml'])\n"
            "    except SystemExit as end: assert not end.code, words\n"
            "assert not {'qcodes', 'pymeasure'} & set(sys.modules)"
        )
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )
    assert (done.returncode, mock.heard) == (0, []), done.stderr
    assert "axis gate: 0 V to 1 V, limit -1 V to 1 V, ramp 1 V/s" in done.stdout
    assert "ignores these axes: gate, power" in done.stderr


def test_a_missing_package_or_station_is_named_with_its_remedy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "qcodes", None)
    with pytest.raises(
        InputError, match=r"(?s)-m pip install qcodes.*station\.yaml does not exist"
    ):
        run(tmp_path, axis("gate", ["0 V"], GATE))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("values", "keys", "words"),
    [
        (["1 dBm"], {}, "values: reach 1 dBm, above the instrument's limit"),
        (["-5 dBm"], {"limit": "0 dBm"}, "needs both ends"),
        (["-5 dBm"], {"limit": None}, "limit: is missing"),
        (["-5 dBm"], {"unit": "mW"}, "is mW, but the axis's values are in dBm"),
        (["-5 dBm"], {"unit": None}, "unit: is missing"),
        (["-5 dBm"], {"set": "POW"}, "where the number goes"),
        (["-5 dBm"], {"set": "POW {value.__class__}"}, "where the number goes"),
        (["-5 dBm"], {"set": "POW {value}\n*RST"}, "one line of plain ASCII"),
        (["-5 dBm"], {"read": None, "ramp": "1 dB/s"}, "A ramp starts from"),
        (["-5 dBm"], {"station": "s.yaml"}, "does not apply to the model scpi"),
        (["-5 dBm"], {"model": None}, "model"),
        (
            ["1 V"],
            {"model": "scpy", "unit": None, "set": None, "read": None, "limit": "2 V"},
            "Did you mean 'scpi'",
        ),
    ],
)
def test_mistakes_are_named(tmp_path, values, keys, words):
    with pytest.raises(InputError, match=words):
        load_campaign(written(tmp_path, axis("x", values, POWER | {"address": NOWHERE}, **keys)))


def test_a_killed_run_on_three_axes_resumes_within_every_ramp(tmp_path):
    source, smu = Mock(POW=-30.0), Keithley2400()
    with served(source) as power_address, served(smu) as gate_address:
        station(tmp_path, gate_address)
        sweep = [
            axis("power", ["-28 dBm", "-26 dBm"], POWER, address=power_address, ramp="10 dB/s"),
            axis("gate", ["0 V", "0.6 V"], GATE),
            {"name": "polarity", "values": ["1", "-1"]},
        ]
        quick = {
            "pulse": {"width": "1 us", "period": "10 us"},
            "stop": {"width_precision": "10 %"},
            "sweep": sweep,
        }
        with EmulatedBench(load_campaign(bench_settings(**quick))) as bench:
            addresses = {role: {"address": at} for role, at in bench.addresses.items()}
            path, folder = tmp_path / "campaign.yaml", tmp_path / "run"
            path.write_text(yaml.safe_dump(bench_settings(**addresses, **quick)), encoding="utf-8")
            with subprocess.Popen(
                [*JSWITCH, "run", path, "--out", folder], stderr=subprocess.DEVNULL
            ) as process:
                while process.poll() is None and not 0.25 < smu.values["VOLT"] < 0.55:
                    time.sleep(0.005)
                process.kill()
            assert (
                0.25 < smu.values["VOLT"] < 0.55
                and read_run(folder).summary.status == "interrupted"
            )
            summary = json.loads(jswitch("resume", folder, "--json").stdout)
    assert [point["status"] for point in summary["points"]] == ["ok"] * 8
    assert [point["midpoint"]["value"] for point in summary["points"]] == pytest.approx(
        [250.85e-9, -250.85e-9] * 4, rel=0.03
    )
    assert smu.largest_step("VOLT", 0.0) <= 0.1001 and source.largest_step("POW", -30.0) <= 1.0001
