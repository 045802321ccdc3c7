import numpy as np
import pytest
from scipy import stats

from josephson_switch.studies.paper import published
from josephson_switch.studies.paper.figure import search_figure
from josephson_switch.studies.paper.verdicts import (
    judge,
    judge_chance,
    judge_mean,
    judge_percentile,
)
from tests.support import ROOT, shared


@pytest.mark.parametrize("name", ["search", "grid", "no_mle"])
def test_the_packaged_tables_are_the_published_ones(name):
    ours = ROOT / "josephson_switch" / "studies" / "paper" / f"{name}.csv"
    theirs = shared(f"paper/{name}.csv")
    assert ours.read_text(encoding="utf-8").split() == theirs.read_text(encoding="utf-8").split()
    assert published.rows_of(name)


def test_an_exact_value_may_differ_only_by_the_papers_rounding():
    assert judge(0.980, 3, 0.97963).verdict == "agrees"
    assert judge(0.980, 3, 0.9794).verdict == "differs"


def test_verdicts_pass_equal_simulations_and_catch_unequal_ones():
    random = np.random.default_rng(1)

    def share_that_differs(shift):
        verdicts = []
        for _ in range(150):
            theirs, ours = random.normal(shift, 1, 5000), random.normal(0, 1, 2000)
            rare = (ours > 1).mean()
            found = (
                judge_mean(theirs.mean(), 6, ours, 5000),
                judge_percentile(np.quantile(theirs, 0.95), 6, ours, 0.95, 5000),
                judge_chance((theirs > 1).mean(), 6, rare, 0.0, 2000, 5000),
            )
            verdicts.append([each.verdict == "differs" for each in found])
        return np.mean(verdicts, axis=0)

    assert (share_that_differs(0.0) < 0.03).all()
    assert (share_that_differs(0.35) > 0.97).all()


def test_a_percentiles_error_is_the_textbook_one():
    values = np.random.default_rng(2).normal(size=200_000)
    expected = np.sqrt(0.05 * 0.95 / len(values)) / stats.norm.pdf(stats.norm.ppf(0.05))
    assert judge_percentile(-1.64, 2, values, 0.05, 5000).error == pytest.approx(expected, rel=0.2)


def test_the_figure_halves_the_papers_interval():
    _, order = search_figure(seed=0).axes
    bursts = [(*label.xy, label.get_text()) for label in order.texts]
    assert [level for level, *_ in bursts[:4]] == pytest.approx([-5.7, 14.3, 4.3, -0.7])
    assert [count for *_, count in bursts[:3]] == ["0/5", "5/5", "5/5"]
    assert [tick.get_text() for tick in order.get_yticklabels()][:5] == [
        "I",
        "II",
        "III",
        "IV",
        "V",
    ]
