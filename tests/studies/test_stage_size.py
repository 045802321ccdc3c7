import numpy as np
import pytest

from josephson_switch.studies.stage_size import LENGTHS, SIZES, regress, study_stage_size
from josephson_switch.studies.workers import Workers


@pytest.mark.parametrize(("d", "published"), [(24, 18), (72, 14)])
def test_the_formula_is_nearly_cheapest_for_the_papers_application(d, published):
    study = study_stage_size("cloglog", d, 228.4, 400, workers=Workers(1))
    assert study.formula.pulses == published
    smallest, largest = study.nearly_as_cheap
    assert 5 < smallest <= published <= largest < 60
    assert study.cheapest.cost == pytest.approx(
        study.cheapest.stages * (228.4 + study.cheapest.pulses)
    )


def test_with_no_overhead_the_smallest_safe_burst_is_cheapest():
    study = study_stage_size("logit", 100, 0, 100, workers=Workers(1))
    assert study.cheapest.pulses == study.formula.pulses == 3


def test_the_refit_recovers_a_known_power_law():
    # With K = 1 + c/n stages, K·(n + C_S) is least at n = √(c·C_S). Here c = 4·d^−0.4.
    stages = 1 + 4 * np.array(LENGTHS)[:, None] ** -0.4 / np.array(SIZES)
    *coefficients, r_squared = regress(stages, np.geomspace(100, 3000, 39))
    assert coefficients == pytest.approx([np.log(2), -0.2, 0.5], abs=0.04)
    assert r_squared > 0.95
