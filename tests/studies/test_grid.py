import numpy as np
import pytest
from scipy import stats

from josephson_switch.stats.links import LINKS
from josephson_switch.studies.grid import GridCell, no_mle_at_optimum, study_grid
from josephson_switch.studies.paper.published import rows_of
from josephson_switch.studies.workers import Workers

CURVES = {"cloglog": stats.gumbel_l, "logit": stats.logistic, "probit": stats.norm}


def exact_chance_of_separation(link, d, levels, pulses):
    """No switches below some level, and nothing but switches above it, averaged over h."""
    origins = 4 + (d - 8) * (np.arange(2000) + 0.5) / 2000
    p = CURVES[link].cdf(np.linspace(0, d, levels) - origins[:, None])
    none, every = (1 - p) ** pulses, p**pulses
    chance = none.prod(axis=1)
    for first in range(levels):  # the lowest level with a switch
        below, above = none[:, :first].prod(axis=1), every[:, first + 1 :].prod(axis=1)
        chance += below * (1 - none[:, first]) * above
    return chance.mean()


@pytest.mark.parametrize("link", CURVES)
@pytest.mark.parametrize(("d", "levels", "pulses"), [(12, 6, 4), (100, 70, 2)])
def test_the_chance_of_no_mle_is_the_exact_one(link, d, levels, pulses):
    study = study_grid(GridCell(link, d, levels, pulses), 3000, workers=Workers(1))
    exact = exact_chance_of_separation(link, d, levels, pulses)
    assert 0.05 < exact < 0.95
    assert study.no_mle == pytest.approx(exact, abs=3.5 * study.se)


@pytest.mark.parametrize("row", rows_of("grid")[6::10], ids=lambda row: "-".join(row.values()))
def test_a_sample_of_cells_matches_the_paper(row):
    cell = GridCell("cloglog", int(row["d"]), int(row["levels"]), int(row["pulses"]))
    study = study_grid(cell, 5000, workers=Workers(1))
    assert study.no_mle == pytest.approx(float(row["no_mle"]), abs=0.025)
    assert study.se > 0


@pytest.mark.parametrize("link", CURVES)
def test_the_d_optimal_levels_fail_as_often_as_the_paper_says(link):
    rows = rows_of("no_mle")
    ours = [no_mle_at_optimum(LINKS[link], int(row["sample_size"])) for row in rows]
    assert len(ours) == 6
    assert ours == pytest.approx([float(row[link]) for row in rows], abs=1e-5)
