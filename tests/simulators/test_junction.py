import numpy as np
import pytest
from scipy import stats

from josephson_sim.junction import Junction
from josephson_sim.rig import SimulatedRig
from josephson_switch import LimitError, Request
from tests.support import MIDPOINT, WIDTH, reference_campaign


def junction(seed=0, **faults):
    curve = {"midpoint": MIDPOINT, "width": WIDTH, **faults}
    return Junction(reference_campaign(simulation={"junction": curve}), seed)


def counts(sample, current, pulses=1000, bursts=400):
    return np.array([sample.count(current, pulses, 0, 1e-3, 1e-4, {}) for _ in range(bursts)])


def test_counts_follow_the_published_curve():
    for current in (245e-9, 256e-9):
        expected = stats.gumbel_l.cdf(0.240227e9 * current - 60.6282)
        assert counts(junction(), current).mean() / 1000 == pytest.approx(expected, abs=0.003)


def test_false_and_missed_counts():
    noisy = junction(false_rate=0.005, miss_rate=0.01)
    assert counts(noisy, 0.0).mean() == pytest.approx(5, abs=0.4)
    assert counts(noisy, 300e-9).mean() == pytest.approx(990, abs=0.6)


def test_heating_is_a_markov_chain():
    cold, hot = stats.gumbel_l.cdf(-1.5), stats.gumbel_l.cdf(-1.5 + 0.24022 * 8)
    mean, memory = cold / (1 - hot + cold), hot - cold
    found = counts(junction(heating="8 nA"), MIDPOINT + (-1.5 + 0.36651) / 0.24022e9, bursts=1500)
    assert found.mean() / 1000 == pytest.approx(mean, abs=0.005)
    assert found.var() == pytest.approx(
        1000 * mean * (1 - mean) * (1 + memory) / (1 - memory), 0.12
    )


def test_drift_is_a_random_walk_that_a_resumed_run_meets_again():
    times = np.array([1.0, 101.0, 1001.0])
    paths = np.array([junction(seed, drift="0.043 nA/√s").shift(times) for seed in range(500)])
    assert np.diff(paths).std(axis=0) == pytest.approx([0.43e-9, 1.29e-9], rel=0.1)
    assert junction(7, drift="0.043 nA/√s").shift(times[2:]) == pytest.approx(paths[7, 2:], abs=0)


def test_a_jump_inside_a_burst_moves_only_the_later_pulses():
    jumping = junction(jumps=[{"time": "0.25 s", "by": "-100 nA"}])
    assert counts(jumping, 200e-9, bursts=3) == pytest.approx(750, abs=1)


def test_the_rig_keeps_virtual_time_and_refuses_to_pass_the_limit():
    rig = SimulatedRig(reference_campaign(limits={"max_current": "350 nA"}))
    first, second = rig.fire(Request(350e-9, 1000)), rig.fire(Request(-1e-7, 10))
    assert first.duration == second.start == pytest.approx(0.8816 + 3.86)
    for current in (350.001e-9, -351e-9, float("nan")):
        with pytest.raises(LimitError, match="350 nA"):
            rig.fire(Request(current, 1))
