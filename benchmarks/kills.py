"""Kills runs at random moments, resumes them, and holds each record against the emulators' ledger.

    python benchmarks/kills.py [--runs 100] [--seed 1] [--ramps]

Each run is `jswitch run` in its own process, on a two-axis campaign, against emulators in real
time. Exits with 1 if a run does not finish, loses more than the burst in flight, or moves the
coil faster than its ramp.
"""

from __future__ import annotations

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from josephson_sim.bench import EmulatedBench
from josephson_switch import load_campaign, read_run

JSWITCH = [sys.executable, "-m", "josephson_switch"]
_USUAL_BURSTS, _USUAL_BATCHES = 24, 8
_RAMP = 0.01


def settings(addresses: dict[str, str], ramps: bool) -> dict[str, Any]:
    pulses = {
        "pulse": {"width": "10 us", "period": "50 us"},
        "search": {"interval": ["0 nA", "300 nA"]},
    }
    ramp = {"ramp": {"top": "257 nA", "rate": "2 mA/s", "rest": "50 us"}}  # some do not switch
    source = {"model": "yokogawa-gs200", "limit": "1 mA", "ramp": f"{_RAMP} A/s"}
    return {
        "rig": {
            "kind": "visa",
            "generator": {"model": "keysight-33500", "address": addresses["generator"]},
            "counter": {
                "model": "keysight-53230",
                "address": addresses["counter"],
                "threshold": "100 mV",
            },
            "bias_resistance": "1 MOhm",
            "burst_overhead": "10 ms",
        },
        **(ramp if ramps else pulses),
        "limits": {"max_current": "350 nA"},
        "stop": {"width_precision": "5 %"},
        "sweep": [
            {"name": "repeat", "values": "2"},
            {
                "name": "coil",
                "values": ["0 mA", "0.05 mA"],
                "instrument": source | {"address": addresses["sweep.coil"]},
            },
        ],
        "simulation": {
            "junction": {"midpoint": "250 nA", "width": "13 nA", "squid": {"period": "1 mA"}}
        },
    }


@contextmanager
def served(scratch: Path, seed: int, ramps: bool = False) -> Iterator[tuple[EmulatedBench, Path]]:
    """Emulators in this process, and a campaign file that points at them."""
    roles = ("generator", "counter", "sweep.coil")
    unused = {role: f"GPIB0::{number}::INSTR" for number, role in enumerate(roles, 1)}
    with EmulatedBench(load_campaign(settings(unused, ramps)), seed) as bench:
        path = scratch / "campaign.yaml"
        path.write_text(json.dumps(settings(bench.addresses, ramps)), encoding="utf-8")
        yield bench, path


class Outcome(NamedTuple):
    status_when_killed: str
    finished: bool
    lost: int  # bursts that were fired and are not in the record, at the kill
    invented: int  # recorded bursts that were not fired, or were fired fewer times
    forgotten: int  # bursts that the killed run had recorded, and the resumed one has not
    hurried: int  # steps of the coil that were faster than its ramp

    @property
    def is_clean(self) -> bool:
        faults = self.invented + self.forgotten + self.hurried
        return self.finished and self.lost <= 1 and not faults


def kill_and_resume(scratch: Path, seed: int, ramps: bool = False) -> Outcome:
    dice, folder = random.Random(seed), scratch / "run"
    with served(scratch, seed, ramps) as (bench, path):
        ledger, wanted = (
            bench.circuit.ledger,
            dice.randrange(_USUAL_BATCHES if ramps else _USUAL_BURSTS),
        )
        command = [*JSWITCH, "run", str(path), "--out", str(folder)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            while run.poll() is None and (
                len(ledger) < wanted or not (folder / "run.sqlite").exists()
            ):
                time.sleep(0.001)
            time.sleep(dice.uniform(0, 0.03))
            run.kill()
        killed = read_run(folder)
        with bench.circuit.lock:
            bench.circuit.catch_up()  # emulators work out their pulses only when asked
            fired = list(ledger)
        resumed = subprocess.run(
            [*JSWITCH, "resume", str(folder)], capture_output=True, check=False
        )
        final = read_run(folder)
        delivered = Counter(_key(delivery) for delivery in ledger)
        steps = pairwise(bench.emulators["sweep.coil"].history)
    return Outcome(
        status_when_killed=killed.summary.status,
        finished=not resumed.returncode and all(p.status == "ok" for p in final.summary.points),
        lost=_unrecorded(fired, [burst for _, burst in killed.bursts]),
        invented=(Counter(_key(burst) for _, burst in final.bursts) - delivered).total(),
        forgotten=int(final.bursts[: len(killed.bursts)] != killed.bursts),
        hurried=sum(abs(b - a) > _RAMP * (after - before) for (before, a), (after, b) in steps),
    )


def _unrecorded(fired: list[Any], recorded: list[Any]) -> int:
    """A zero that the generator cannot vouch for is fired again; the two count as one burst."""
    waiting, lost = [_key(burst) for burst in recorded], 0
    keys = [_key(delivery) for delivery in fired]
    while keys:
        attempts = [keys.pop(0)]
        current, pulses, switches = attempts[0]
        is_repeated = keys and not switches and keys[0][0] == current and keys[0][1] <= pulses
        if is_repeated and waiting[:2] != [attempts[0], keys[0]]:
            attempts.append(keys.pop(0))
        if waiting and waiting[0] in attempts:
            waiting.pop(0)
        else:
            lost += 1
    return lost


def _key(burst: Any) -> tuple[float, int, int]:
    return round(burst.current, 15), burst.pulses, burst.switches


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ramps", action="store_true")
    options = parser.parse_args()
    outcomes = []
    for index in range(options.runs):
        with tempfile.TemporaryDirectory() as scratch:
            outcomes.append(
                kill_and_resume(Path(scratch), 1000 * options.seed + index, options.ramps)
            )
    for outcome, count in Counter(outcomes).most_common():
        print(f"{count:4} × {outcome}")
    return int(not all(outcome.is_clean for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
