"""The paper's survey: 300 answers from simulated respondents, beside an evenly spaced design.

    python benchmarks/survey.py [--runs 1000]

The respondents' midpoint and width are drawn afresh for each run, or are those of
configs/survey.yaml. Errors are medians of the absolute error, over the true width.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from trials import print_heading, print_row, simulate

from josephson_switch import Campaign, Counts, PointSummary, analyse, load_campaign

SURVEY = Path(__file__).parents[1] / "configs/survey.yaml"
EVEN_LEVELS, ANSWERS = 20, 300


def respondents(campaign: Campaign, seed: int, is_drawn: bool) -> tuple[float, float]:
    if not is_drawn:
        return campaign.simulation.junction.midpoint, campaign.simulation.junction.width
    random = np.random.default_rng([seed, 7])
    width = float(np.exp(random.uniform(np.log(10), np.log(300))))
    return random.uniform(1 + width, 1000 - width), width


def sequential(campaign: Campaign, seed: int, midpoint: float, width: float) -> PointSummary:
    settings = campaign.model_dump()
    settings["simulation"]["junction"] |= {"midpoint": midpoint, "width": width}
    return simulate(Campaign.model_validate(settings), seed)[0].points[0]


def evenly_spaced(campaign: Campaign, seed: int, midpoint: float, width: float) -> PointSummary:
    levels, each = np.linspace(1, 1000, EVEN_LEVELS).round(), ANSWERS // EVEN_LEVELS
    chance = 1 / (1 + np.exp(np.clip(np.log(81) * (levels - midpoint) / width, -99, 99)))
    yes = np.random.default_rng(seed).binomial(each, chance)
    return analyse(Counts.of(-levels, [each] * EVEN_LEVELS, yes), "logit")


def row(design: object, campaign: Campaign, seed: int, is_drawn: bool) -> list[float]:
    truth = respondents(campaign, seed, is_drawn)
    point = design(campaign, seed, *truth)
    if point.width is None:
        return [np.nan] * 4
    sign = np.sign(point.midpoint.value)  # the even design is fitted against minus the cost
    pairs = (point.midpoint, sign * truth[0]), (point.width, truth[1])
    errors = [abs(found.value - true) / truth[1] for found, true in pairs]
    return errors + [found.ci95[0] < true < found.ci95[1] for found, true in pairs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000)
    seeds = range(100_000, 100_000 + parser.parse_args().runs)
    survey = load_campaign(SURVEY)
    single = survey.model_copy(update={"search": survey.search.model_copy(update={"pulses": 1})})
    designs = {
        "Sequential": (sequential, survey),
        "Sequential, one answer at a time": (sequential, single),
        f"{EVEN_LEVELS} evenly spaced prices": (evenly_spaced, survey),
    }
    for is_drawn in (False, True):
        title = "Any midpoint, widths of 10 to 300 USD" if is_drawn else "configs/survey.yaml"
        print_heading(title, "Midpoint's error", "Width's error", "Covered, %", "No curve, %")
        for name, (design, campaign) in designs.items():
            jobs = (delayed(row)(design, campaign, seed, is_drawn) for seed in seeds)
            table = np.array(Parallel(-1)(jobs), dtype=float)
            errors, covered = np.nanmedian(table[:, :2], axis=0), np.nanmean(table[:, 2:], axis=0)
            print_row(
                name,
                *(f"{100 * error:.1f} %" for error in errors),
                f"{100 * covered[1]:.1f}, {100 * covered[0]:.1f}",
                f"{100 * np.isnan(table[:, 0]).mean():.1f}",
            )


if __name__ == "__main__":
    main()
