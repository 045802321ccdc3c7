import math

import numpy as np
import pytest
from scipy import constants, optimize

from josephson_sim.curves import escape_curve, midpoint_and_width
from josephson_switch.physics import rates

CRITICAL, CAPACITANCE, PULSE = 1e-6, 100e-15, 100e-6


def test_tunnelling_alone_gives_the_reference_curve():
    midpoint, width = midpoint_and_width(escape_curve(CRITICAL, CAPACITANCE, 0, PULSE), CRITICAL)
    assert midpoint == pytest.approx(851.67e-9, abs=0.005e-9)
    assert width == pytest.approx(19.115e-9, abs=0.0005e-9)


def test_thermal_escape_alone_gives_the_reference_curve():
    def curve(current):
        log_rate = rates.log_thermal_rate(current, CRITICAL, CAPACITANCE, 0.3)
        return -np.expm1(-np.exp(log_rate) * PULSE)

    midpoint, width = midpoint_and_width(curve, CRITICAL)
    assert midpoint == pytest.approx(786.33e-9, abs=0.005e-9)
    assert width == pytest.approx(29.220e-9, abs=0.0005e-9)


def test_tunnelling_hardly_moves_the_curve_at_twice_the_crossover():
    midpoint, width = midpoint_and_width(escape_curve(CRITICAL, CAPACITANCE, 0.3, PULSE), CRITICAL)
    assert midpoint == pytest.approx(786.33e-9, abs=0.01e-9)
    assert width == pytest.approx(29.220e-9, abs=0.01e-9)


@pytest.mark.parametrize("bias", [0.1, 0.6, 0.95])
def test_barrier_and_plasma_frequency_are_those_of_the_tilted_washboard(bias):
    flux = constants.hbar / (2 * constants.e)

    def potential(phase):
        return -math.cos(phase) - bias * phase

    well = optimize.minimize_scalar(potential, bounds=(0, math.pi / 2)).x
    top = optimize.minimize_scalar(lambda p: -potential(p), bounds=(math.pi / 2, math.pi)).x
    omega = math.sqrt(flux * CRITICAL * math.cos(well) / (CAPACITANCE * flux**2))
    current = np.array(bias * CRITICAL)

    height = rates.barrier(current, CRITICAL) / (flux * CRITICAL)
    assert height == pytest.approx(potential(top) - potential(well), rel=1e-6)
    assert rates.plasma_frequency(current, CRITICAL, CAPACITANCE) == pytest.approx(omega, rel=1e-4)
    assert rates.crossover_temperature(current, CRITICAL, CAPACITANCE) == pytest.approx(
        constants.hbar * omega / (2 * math.pi * constants.k), rel=1e-4
    )
