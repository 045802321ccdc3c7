"""Time of a search study, against the same study with statsmodels' GLM doing the fits.

Run it with `python benchmarks/study.py`.
"""

import argparse
import math
import warnings
from typing import Any

import numpy as np
import statsmodels.api as sm
from timing import timed

from josephson_switch.studies.search import METHODS, SearchCell, searches, study_search
from josephson_switch.studies.setting import blocks_of
from josephson_switch.studies.workers import Workers

GLM_LINKS = {
    "cloglog": sm.families.links.CLogLog,
    "logit": sm.families.links.Logit,
    "probit": sm.families.links.Probit,
}


def with_statsmodels(cell: SearchCell, runs: int, seed: int) -> np.ndarray:
    """The very same searches, and a row of stages, then a, b and D by each method."""
    family, table = sm.families.Binomial(GLM_LINKS[cell.link]()), []
    for block in blocks_of(runs, seed):
        for search, origin in searches(cell, block):
            row = [len(search.rows) if search.found else math.nan]
            for method in METHODS:
                row += (
                    glm(search.rows_for(method), origin, family) if search.found else [math.nan] * 3
                )
            table.append(row)
    return np.array(table)


def glm(rows: Any, origin: float, family: Any) -> list[float]:
    level, pulses, switches = np.array(rows, dtype=float).T
    counts = np.column_stack([switches, pulses - switches])
    terms = np.column_stack([level - origin, np.ones_like(level)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # far tails overflow, and read as perfect separation
        fit = sm.GLM(counts, terms, family=family).fit()
        return [*fit.params, np.linalg.det(fit.cov_params()) ** -0.5]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    print(f"{runs:,} searches at d = 100 with 10 pulses a burst, one worker; processor seconds")
    print(f"{'link':<9}{'ours':>7}{'statsmodels':>13}{'ratio':>7}  runs with the same a, b and D")
    for link in GLM_LINKS:
        cell = SearchCell(link, 100, 10)
        study, ours = timed(study_search, cell, runs, 0, Workers(1))
        table, theirs = timed(with_statsmodels, cell, runs, 0)
        same = np.isclose(study.table, table, rtol=1e-2, atol=1e-3, equal_nan=True).all(axis=1)
        print(f"{link:<9}{ours:7.2f}{theirs:13.2f}{theirs / ours:7.1f}  {same.mean():.1%}")


if __name__ == "__main__":
    main()
