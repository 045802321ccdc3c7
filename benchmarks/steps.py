"""One `jswitch ask` or `tell` against importing the libraries, early and after 1,000 steps.

python benchmarks/steps.py
"""

from __future__ import annotations

import math
import random
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from timeit import timeit

from speed import JSWITCH, command
from survey import SURVEY

from josephson_switch import load_campaign
from josephson_switch.running.steps import ask, tell

IMPORTS = partial(command, sys.executable, "-c", "import numpy, scipy.special, pydantic")


def ratios(folder: Path) -> list[float]:
    rounds = []
    for turn in range(7):
        steps = ("ask", folder), ("tell", folder, turn % 2)
        unit = timeit(IMPORTS, number=1)
        rounds.append([timeit(partial(command, *JSWITCH, *s), number=1) / unit for s in steps])
    return [median(column) for column in zip(*rounds, strict=True)]


def main() -> None:
    settings = load_campaign(SURVEY).model_dump()
    settings["search"]["pulses"], settings["stop"]["max_pulses"] = 1, 5000
    campaign, chance = load_campaign(settings), random.Random(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder, done = Path(scratch, "run"), 0
        for steps in (20, 1000):
            for _ in range(steps - done):
                cost = ask(folder, campaign, seed=1).current
                tell(folder, int(chance.random() < 1 / (1 + math.exp(0.04 * (cost - 120)))))
            done, (asking, telling) = steps, ratios(folder)
            print(f"After {steps} steps: ask {asking:.2f}, tell {telling:.2f} times the imports")


if __name__ == "__main__":
    main()
