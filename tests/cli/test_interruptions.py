"""Runs that are signalled or killed, as real processes against emulators on real sockets."""

import json
import signal
import subprocess
import sys
import time

import pytest
import yaml

from benchmarks.kills import kill_and_resume, served
from josephson_switch import read_run
from tests.drivers.benches import SOURCE, bench_settings
from tests.support import JSWITCH, jswitch

QUIET = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_killed_run_resumes_and_loses_at_most_the_burst_in_flight(tmp_path, seed):
    outcome = kill_and_resume(tmp_path, seed)
    assert outcome.is_clean, outcome


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_in_a_long_burst_switches_the_output_off(tmp_path, name):
    number, folder = getattr(signal, name), tmp_path / "run"
    with served(tmp_path, 1, period="100 s") as (bench, path):  # the first burst takes minutes
        command = [*JSWITCH, "run", path, "--out", folder, "--json"]

        def as_in_a_terminal():
            signal.signal(number, signal.SIG_DFL)

        with subprocess.Popen(command, preexec_fn=as_in_a_terminal, **QUIET) as run:
            wait_until(lambda: bench.circuit.ledger, run)
            assert bench.emulators["generator"].wired.output
            assert json.loads(jswitch("show", folder, "--json").stdout)["status"] == "running"
            run.send_signal(number)
            run.send_signal(number)  # an impatient second one
            output, _ = run.communicate(timeout=60)
        assert not bench.emulators["generator"].wired.output
    assert (run.returncode, json.loads(output)["status"]) == (128 + number, "interrupted")
    assert read_run(folder).summary.status == "interrupted"


def test_a_killed_two_axis_dry_run_resumes(tmp_path):
    coil = {"from": "0 mA", "to": "0.3 mA", "points": 16}
    sweep = [
        {"name": "field", "values": ["0 mA", "0.05 mA"]},  # as if Python drove it
        {"name": "coil", "values": coil, "instrument": SOURCE},
    ]
    junction = {"midpoint": "250 nA", "width": "13 nA", "squid": {"period": "1 mA"}}
    path, folder = tmp_path / "campaign.yaml", tmp_path / "run"
    settings = bench_settings(sweep=sweep, simulation={"junction": junction})
    path.write_text(yaml.safe_dump(settings), encoding="utf-8")
    command = [*JSWITCH, "run", path, "--dry-run", "--out", folder, "--seed", "1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
        next(line for line in run.stderr if b"point 3 (" in line)
        run.kill()
    before = {file.name: file.read_bytes() for file in folder.glob("run.sqlite*")}
    crashed = read_run(folder)
    assert crashed.summary.status == "interrupted"
    assert before == {file.name: file.read_bytes() for file in folder.glob("run.sqlite*")}

    summary = json.loads(jswitch("resume", folder, "--json").stdout)
    assert [point["status"] for point in summary["points"]] == ["ok"] * 32
    assert read_run(folder).bursts[: len(crashed.bursts)] == crashed.bursts
    assert summary["points"][-1]["midpoint"]["value"] == pytest.approx(113.5e-9, abs=1e-9)
    assert jswitch("run", path, cwd=tmp_path).returncode == 2  # for real, nothing moves the field
