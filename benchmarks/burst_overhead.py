"""The program's own time for each burst, beside a bare script's, and whether it stays flat.

    python benchmarks/burst_overhead.py [--bursts 10000]

Both talk through pyvisa-py to `jswitch emulate` in another process, in real time, with bursts
so short that only the overhead is left. The bare script replays the program's messages with
TCP_NODELAY set, and commits one row to SQLite after each count. It is timed with and without
the wait for the counter's gate to open; without it, pulses go uncounted. Memory is read on
Linux only.
"""

from __future__ import annotations

import argparse
import json
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pyvisa

from josephson_drivers.roles.counter import Counter
from josephson_switch.campaign.loader import load_campaign
from josephson_switch.running.observer import Observer
from josephson_switch.running.runner import run_campaign

CAMPAIGN = """
rig:
  kind: visa
  generator: {model: keysight-33500, address: "TCPIP::awg.example::5025::SOCKET"}
  counter: {model: keysight-53230, address: "TCPIP::counter.example::5025::SOCKET", threshold: 1 V}
  bias_resistance: 1 MOhm
  burst_overhead: 200 us
pulse: {width: 50 ns, period: 200 ns}
limits: {max_current: 350 nA}
search: {interval: [0 nA, 300 nA], pulses: 20}
simulation: {junction: {midpoint: 250.85 nA, width: 12.84 nA}}
"""
SHAPES = {
    "one curve": "follow_up: {schedule: geometric, growth: 0}\nstop: {max_pulses: 1e9}\n",
    "a sweep": "follow_up: {criterion: d-optimal}\nstop: {width_precision: 5 %}\n"
    "sweep: [{name: repeat, values: 5000}]\n",
}
WINDOW = 500


class Enough(Exception):
    pass


class Stopwatch(Observer):
    def __init__(self, bursts: int) -> None:
        self.bursts = bursts
        self.times: list[float] = []
        self.processor_times: list[float] = []
        self.megabytes: list[float] = []

    def measured(self, *_: object) -> None:
        self.times.append(time.perf_counter())
        self.processor_times.append(time.process_time())
        if len(self.times) % WINDOW == 0:
            self.megabytes.append(resident_megabytes())
        if len(self.times) == self.bursts:
            raise Enough

    def at(self, burst: int) -> str:
        wall, processor = (
            np.diff(times[burst - WINDOW : burst]).mean() * 1e3
            for times in (self.times, self.processor_times)
        )
        memory = self.megabytes[burst // WINDOW - 1]
        return f"{wall:.2f} ms ({processor:.2f} ms of processor), {memory:.0f} MB"


def resident_megabytes() -> float:
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text(encoding="utf-8").partition("VmRSS:")[2].split()[0]) / 1024


@contextmanager
def emulators(folder: Path, shape: str) -> Iterator[tuple[Path, dict[str, str]]]:
    original, copy = folder / "campaign.yaml", folder / "emulated.yaml"
    original.write_text(CAMPAIGN + SHAPES[shape], encoding="utf-8")
    command = [sys.executable, "-m", "josephson_switch", "emulate", original, "--copy", copy]
    with subprocess.Popen(
        [*command, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            yield copy, json.loads(server.stdout.readline())["addresses"]
        finally:
            server.terminate()


def program(campaign: Path, out: Path, bursts: int, traffic_log: bool = False) -> Stopwatch:
    watch = Stopwatch(bursts)
    with suppress(Enough):
        run_campaign(load_campaign(campaign), out, seed=1, observer=watch, traffic_log=traffic_log)
    return watch


def bare_script(log: Path, addresses: dict[str, str], out: Path, gate_delay: float) -> float:
    """Seconds from the first count to the last."""
    lines = [line.split(" ", 3) for line in log.read_text(encoding="utf-8").splitlines()]
    messages = [(role, text) for _, role, mark, text in lines if mark == ">"]
    manager, instruments, times = pyvisa.ResourceManager("@py"), {}, []
    with ExitStack() as stack:
        for role, address in addresses.items():
            resource = manager.open_resource(address, read_termination="\n", write_termination="\n")
            instruments[role] = stack.enter_context(resource)
            connection = resource.visalib.sessions[resource.session].interface
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        database = stack.enter_context(closing(sqlite3.connect(out, isolation_level=None)))
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE bursts (reply)"
        )
        gate_is_open = 0.0
        for role, text in messages:
            if "*TRG" in text and (wait := gate_is_open - time.perf_counter()) > 0:
                time.sleep(wait)
            reply = instruments[role].query(text) if "?" in text else instruments[role].write(text)
            if ":INIT" in text:
                gate_is_open = time.perf_counter() + gate_delay
            if "FETC?" in text:
                database.execute("INSERT INTO bursts VALUES (?)", [reply])
                times.append(time.perf_counter())
    return times[-1] - times[0]


def compare(folder: Path, bursts: int = WINDOW, rounds: int = 5) -> None:
    """Takes turns, and keeps each side's best round, as other work on the PC only adds time."""
    timings = []
    with emulators(folder, "a sweep") as (campaign, addresses):
        program(campaign, folder / "logged", bursts, traffic_log=True)
        log = folder / "logged" / "visa.log"
        for index in range(rounds):
            times = program(campaign, folder / f"timed{index}", bursts).times
            bare = [
                bare_script(log, addresses, folder / f"bare{index}-{delay}.db", delay)
                for delay in (Counter.gate_delay, 0.0)
            ]
            timings.append([times[-1] - times[0], *bare])
    ours, waiting, hasty = np.min(timings, axis=0) / (bursts - 1) * 1e3
    print(f"{'program':<34}{ours:.2f} ms for each burst")
    for name, bare in (("bare script", waiting), ("bare script, no wait for the gate", hasty)):
        print(f"{name:<34}{bare:.2f} ms; ratio {ours / bare:.2f}")


def flatness(folder: Path, shape: str, bursts: int) -> None:
    with emulators(folder, shape) as (campaign, _):
        watch = program(campaign, folder / "long", bursts)
    size = sum(file.stat().st_size for file in (folder / "long").iterdir())
    print(
        f"{shape}: at burst 1000, {watch.at(1000)}; at burst {bursts}, {watch.at(bursts)}; "
        f"record {size / bursts:.0f} bytes for each burst"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bursts", type=int, default=10_000, help="of the long runs; 0 for none")
    parser.add_argument("--shape", choices=SHAPES, help="only this long run")
    options = parser.parse_args()
    bursts = options.bursts // WINDOW * WINDOW
    # On the disk that runs go to: a temporary folder may be in memory, where commits are free.
    with tempfile.TemporaryDirectory(dir=".", prefix=".benchmark-") as scratch:
        if options.shape:
            flatness(Path(scratch), options.shape, max(bursts, 1000))
            return
        compare(Path(scratch))
    for shape in SHAPES if bursts else ():  # each in a fresh process, for its own memory
        sys.stdout.flush()
        subprocess.run(
            [sys.executable, __file__, "--shape", shape, "--bursts", str(bursts)], check=True
        )


if __name__ == "__main__":
    main()
