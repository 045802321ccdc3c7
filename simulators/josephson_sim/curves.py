"""S-curves: the chance that one pulse switches a junction that holds still."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from josephson_switch.campaign.simulation import JunctionSettings
from josephson_switch.physics import rates
from josephson_switch.stats.counts import Array
from josephson_switch.stats.links import LINKS

Curve = Callable[[Array], Array]  # magnitudes of current to probabilities
_NOISE_NODES = np.linspace(-6, 6, 241)  # standard deviations


def link_curve(model: str, midpoint: float, width: float) -> Curve:
    link = LINKS[model]
    slope = link.z_width / width
    return lambda current: link.cdf(slope * (current - midpoint) + link.z_mid)


def escape_curve(
    critical_current: float, capacitance: float, temperature: float, pulse_width: float
) -> Curve:
    """Thermal escape and tunnelling together: the rates add."""

    def curve(current: Array) -> Array:
        current = np.maximum(current, 0.0)
        log_rate = rates.log_tunnelling_rate(current, critical_current, capacitance)
        if temperature > 0:
            thermal = rates.log_thermal_rate(current, critical_current, capacitance, temperature)
            log_rate = np.logaddexp(log_rate, thermal)
        chance = LINKS["cloglog"].cdf(log_rate + math.log(pulse_width))
        # The rate formulas fail as the barrier vanishes, where the junction surely switches.
        barrier = rates.barrier(current, critical_current)
        quantum = rates.HBAR * rates.plasma_frequency(current, critical_current, capacitance)
        return np.where(barrier < 0.07 * quantum, 1.0, chance)

    return curve


def mixture(curve: Curve, shifts: Array, shares: Array) -> Curve:
    """Each pulse finds the curve lower by one of the `shifts`, at random."""

    def mixed(current: Array) -> Array:
        chances = curve((current[:, None] + shifts).ravel()).reshape(len(current), -1)
        return np.clip(chances @ shares, 0.0, 1.0)

    return mixed


def curve_of(
    junction: JunctionSettings,
    pulse_width: float,
    temperature: float | None,
    flux: float,
    scale: float = 1.0,
) -> Curve:
    """The junction's curve at one setting of the axes; `flux` is in flux quanta.

    `scale` is what a gate and the diode effect do to the critical current.
    """
    curve = _undisturbed(junction, pulse_width, temperature, flux, scale)
    if poisoning := junction.poisoning:
        shares = np.array([1 - poisoning.fraction, poisoning.fraction])
        curve = mixture(curve, np.array([0.0, poisoning.shift]), shares)
    if junction.bias_noise:
        density = np.exp(-(_NOISE_NODES**2) / 2)
        curve = mixture(curve, junction.bias_noise * _NOISE_NODES, density / density.sum())
    return curve


def _undisturbed(
    junction: JunctionSettings,
    pulse_width: float,
    temperature: float | None,
    flux: float,
    scale: float = 1.0,
) -> Curve:
    squid = junction.squid
    modulation = rates.squid_modulation(flux, squid.asymmetry) if squid else 1.0
    modulation = max(scale * modulation, 1e-12)
    if junction.model == "escape":
        assert junction.critical_current and junction.capacitance
        bath = temperature if temperature is not None else junction.temperature or 0.0
        critical_current = junction.critical_current * modulation
        return escape_curve(critical_current, junction.capacitance, bath, pulse_width)
    assert junction.midpoint is not None and junction.width
    # A thermal curve's width goes as the cube root of the critical current.
    width = junction.width * modulation ** (1 / 3)
    return link_curve(junction.model, junction.midpoint * modulation, width)


def midpoint_and_width(curve: Curve, ceiling: float) -> tuple[float, float]:
    """Read off the curve by bisection, between −ceiling and ceiling."""
    wanted = np.array([0.1, 0.5, 0.9])
    low, high = np.full(3, -ceiling), np.full(3, ceiling)
    for _ in range(60):
        middle = (low + high) / 2
        below = curve(middle) < wanted
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return float(high[1]), float(high[2] - high[0])
