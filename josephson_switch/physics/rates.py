"""Escape of a current-biased junction from its well. Currents are magnitudes, all in SI."""

import math

import numpy as np

from josephson_switch.stats.counts import Array

ELEMENTARY_CHARGE = 1.602176634e-19
HBAR = 6.62607015e-34 / (2 * math.pi)
BOLTZMANN = 1.380649e-23
_ALMOST_CRITICAL = 1 - 1e-12

Values = Array | float  # arrays broadcast against each other


def _bias(current: Values, critical_current: Values) -> Array:
    return np.minimum(np.abs(current) / critical_current, _ALMOST_CRITICAL)


def barrier(current: Values, critical_current: Values) -> Array:
    i = _bias(current, critical_current)
    josephson_energy = HBAR * critical_current / (2 * ELEMENTARY_CHARGE)
    return 2 * josephson_energy * np.maximum(np.sqrt(1 - i * i) - i * np.arccos(i), 1e-30)


def plasma_frequency(current: Values, critical_current: Values, capacitance: float) -> Array:
    """Angular frequency of small oscillations in the tilted well."""
    i = _bias(current, critical_current)
    unbiased = np.sqrt(2 * ELEMENTARY_CHARGE * critical_current / (HBAR * capacitance))
    omega: Array = unbiased * (1 - i * i) ** 0.25
    return omega


def log_thermal_rate(
    current: Values, critical_current: Values, capacitance: float, temperature: Values
) -> Array:
    attempts = plasma_frequency(current, critical_current, capacitance) / (2 * math.pi)
    return np.log(attempts) - barrier(current, critical_current) / (BOLTZMANN * temperature)


def log_tunnelling_rate(current: Values, critical_current: Values, capacitance: float) -> Array:
    """Without damping."""
    omega = plasma_frequency(current, critical_current, capacitance)
    action = 7.2 * barrier(current, critical_current) / (HBAR * omega)
    return np.log(omega / (2 * math.pi)) + 0.5 * np.log(120 * math.pi * action) - action


def crossover_temperature(current: Values, critical_current: Values, capacitance: float) -> Array:
    omega = plasma_frequency(current, critical_current, capacitance)
    return HBAR * omega / (2 * math.pi * BOLTZMANN)


def squid_modulation(flux: float, asymmetry: float = 0.0) -> float:
    """A SQUID's critical current as a fraction of its largest; `flux` is in flux quanta."""
    return math.hypot(math.cos(math.pi * flux), asymmetry * math.sin(math.pi * flux))
