"""Each departure from an ideal junction gets its own warning, and intervals that allow for it."""

import numpy as np
import pytest
from scipy import stats

from josephson_switch import Counts, analyse
from josephson_switch.stats.readout import Readout
from tests.support import codes, covers

RUNS = 100


def bench(seed, shift=None, spread=0.0, curve=stats.gumbel_l, levels=(-1.3, 1.0), bursts=40):
    random = np.random.default_rng(seed)
    x = np.resize(levels, bursts)
    moved = shift(random, bursts) if shift else np.zeros(bursts)
    chance = curve.cdf(x - moved + spread * random.standard_normal(bursts))
    counts = Counts.of(x + 60, [1000] * bursts, random.binomial(1000, chance), np.arange(bursts))
    return analyse(counts, unit=""), moved


def walk(random, bursts):
    return np.cumsum(random.normal(0, 0.04, bursts))


def test_a_steady_junction_rarely_raises_a_warning():
    levels = np.linspace(-3, 1.5, 8)
    points = [bench(seed, levels=levels)[0] for seed in range(300)]
    assert np.mean([bool(point.warnings) for point in points]) < 0.05
    quiet = next(point for point in points if not point.warnings)
    assert np.ptp(quiet.midpoint.ci95) == pytest.approx(2 * 1.96 * quiet.midpoint.se, rel=1e-4)


def test_drift_is_named_measured_and_covered():
    runs = [bench(seed, walk) for seed in range(RUNS)]
    drifting = [(point, moved) for point, moved in runs if "drift" in codes(point)]
    assert len(drifting) > 0.9 * RUNS
    assert np.median([point.wander / moved.std() for point, moved in drifting]) == pytest.approx(
        1, abs=0.1
    )
    middle = 60 + stats.gumbel_l.ppf(0.5)
    assert np.mean([covers(point.midpoint, middle + moved.mean()) for point, moved in runs]) > 0.92


def test_independent_scatter_is_overdispersion_and_is_covered():
    points = [bench(seed, spread=0.1)[0] for seed in range(RUNS)]
    assert np.mean([codes(point) == {"overdispersion"} for point in points]) > 0.85
    assert np.mean([covers(point.a, 1) for point in points]) > 0.88


def test_another_shape_is_lack_of_fit():
    levels = np.linspace(-1.5, 1.5, 8)
    points = [bench(seed, curve=stats.norm, levels=levels)[0] for seed in range(20)]
    assert all("lack-of-fit" in codes(point) and "drift" not in codes(point) for point in points)


def test_drift_is_seen_in_single_pulses():
    random = np.random.default_rng(0)
    time = np.arange(200_000.0)
    x = random.uniform(-3, 2, time.size)
    for slope, expected in ((0, set()), (2e-6, {"drift"})):
        switched = random.random(time.size) < stats.gumbel_l.cdf(x - slope * time)
        assert codes(analyse(Counts.of(x, np.ones_like(x), switched, time))) == expected


def test_a_table_keeps_its_counting_errors_but_says_so():
    point = analyse(Counts.of([10, 59, 60, 61, 90], [500] * 5, [3, 154, 316, 467, 500]))
    assert "false-counts" in codes(point)
    assert point.set_aside == ()


@pytest.mark.parametrize(
    ("switches", "code"),
    [
        ([0, 0, 0], "never-counts"),
        ([9, 9, 9], "always-counts"),
        ([0, 4, 9], "too-sharp"),
        ([9, 4, 0], "falling"),
        ([8, 4, 1], "falling"),
    ],
)
def test_counts_without_a_curve_say_why(switches, code):
    assert analyse(Counts.of([1, 2, 3], [9] * 3, switches)).failure.code == code


def test_a_far_tail_that_holds_only_counting_errors_changes_nothing():
    readout, current = Readout(0.005, 0.01), np.linspace(-3, 1.5, 200)
    switches = np.random.default_rng(0).binomial(5, readout.counted(1 - np.exp(-np.exp(current))))
    near = Counts.of(current, [5] * 200, switches)
    both = Counts.of([50, *current], [1000] + [5] * 200, [990, *switches])
    with_tail, without = (analyse(counts, readout=readout) for counts in (both, near))
    assert with_tail.width.ci95 == pytest.approx(without.width.ci95)
    assert with_tail.warnings == ()


def test_a_step_is_seen_though_the_bursts_are_small():
    levels, random = np.tile(np.linspace(0, 1, 15), 4), np.random.default_rng(0)
    two_steps = sum(0.5 / (1 + np.exp((edge - levels) / 0.012)) for edge in (0.2, 0.7))
    for _ in range(10):
        counts = Counts.of(levels, [25] * len(levels), random.binomial(25, two_steps))
        assert analyse(counts, "logit").warnings
