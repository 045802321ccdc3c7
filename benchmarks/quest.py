"""QUEST+ (the questplus package) choosing one pulse at a time, under our fit and stop rule."""

from __future__ import annotations

import time
import warnings
from typing import NamedTuple

import numpy as np
from trials import TOP, WIDTH, Trial

from josephson_switch.stats.counts import Counts
from josephson_switch.stats.fit import fit_curve
from josephson_switch.stats.links import LINKS

LINK = LINKS["cloglog"]


class QuestRun(NamedTuple):
    pulses: int
    error: float  # relative, of the width
    seconds: float  # processor time for each decision


def run_quest(precision: float, seed: int) -> QuestRun:
    """Its prior is generous to it: the width is known to lie between 5 and 33 nA."""
    from questplus import QuestPlus

    top, width, midpoint = TOP * 1e9, WIDTH * 1e9, Trial(precision).midpoint(seed) * 1e9
    random, rows, spent = np.random.default_rng(seed), [], 0.0
    with warnings.catch_warnings(action="ignore"):  # its far tails overflow
        quest = QuestPlus(
            stim_domain={"intensity": np.linspace(0, top, 101)},
            param_domain={
                "threshold": np.linspace(0, top, 301),
                # On its log10 scale, a Weibull function is the cloglog curve.
                "slope": LINK.z_width / np.geomspace(5, 33, 20) / np.log(10),
                "lower_asymptote": [0.0],
                "lapse_rate": [0.0],
            },
            outcome_domain={"response": ["switch", "none"]},
            func="weibull",
            stim_scale="log10",
        )
        while True:
            began = time.process_time()
            stimulus = quest.next_stim
            z = LINK.z_width * (stimulus["intensity"] - midpoint) / width + LINK.z_mid
            switched = random.random() < LINK.probability(z)
            quest.update(stim=stimulus, outcome={"response": "switch" if switched else "none"})
            spent += time.process_time() - began
            rows.append((stimulus["intensity"], 1, switched))
            if len(rows) % 10 == 0:
                pooled = Counts.of(*zip(*rows, strict=True)).pooled()
                fit = fit_curve(pooled.current, pooled.pulses, pooled.switches, LINK)
                if fit and fit.relative_se_width <= precision:
                    return QuestRun(len(rows), fit.width / width - 1, spent / len(rows))
