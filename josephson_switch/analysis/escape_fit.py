"""Critical current and escape temperature from counts, by maximum likelihood.

The model is P = 1 − exp(−Γτ), with Γ the thermal rate. Currents are magnitudes, all in SI.

Critical current and temperature correlate almost perfectly, so the fit runs on two numbers
that the counts pin down separately: ln(Γτ) at a pivot current near the midpoint, which places
the curve, and the logarithm of the gap from there to the critical current, which sets its width.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from josephson_switch.physics import rates
from josephson_switch.stats.counts import Array, Counts
from josephson_switch.stats.links import LINKS
from josephson_switch.stats.proportion import Z95, wilson_interval
from josephson_switch.stats.readout import PERFECT, Readout

_CLOGLOG = LINKS["cloglog"]
_CERTAIN = 40.0  # ln(Γτ) above the critical current, where there is no well to escape from
_NUDGE = 1e-5
_MOST_STEPS = 100
_LOWEST_BARRIER = 1.0  # in kT; under it the rate formula means nothing


class Bounded(NamedTuple):
    """`se` is from counting alone; `low` and `high` are the 95 % interval, widened if asked."""

    value: float
    se: float
    low: float
    high: float


class Widening(NamedTuple):
    """How many times wider than counting explains the curve's own intervals are."""

    midpoint: float = 1.0
    width: float = 1.0


_UNWIDENED = Widening()


@dataclass(frozen=True, slots=True)
class EscapeFit:
    critical_current: Bounded
    temperature: Bounded
    crossover_temperature: Bounded  # at the curve's midpoint
    log_likelihood: float


@dataclass(frozen=True, slots=True)
class EscapeRates:
    """A row for each current at which the counts bound the rate, in 1/s, from both sides."""

    current: Array
    rate: Array
    low: Array
    high: Array


@dataclass(frozen=True, slots=True)
class _Model:
    """Its parameters are (ln Γτ at the pivot, ln gap), or the first alone if `held`."""

    pivot: float
    width: float  # of the curve, roughly
    capacitance: float
    pulse_width: float
    held: float | None

    def critical_current(self, parameters: Array) -> float:
        return self.held or self.pivot + math.exp(parameters[1])

    def barrier_in_kt(self, parameters: Array) -> float:
        omega = rates.plasma_frequency(
            np.array(self.pivot), self.critical_current(parameters), self.capacitance
        )
        return math.log(float(omega) * self.pulse_width / (2 * math.pi)) - float(parameters[0])

    def temperature(self, parameters: Array) -> float:
        barrier = float(rates.barrier(np.array(self.pivot), self.critical_current(parameters)))
        return barrier / (rates.BOLTZMANN * self.barrier_in_kt(parameters))

    def crossover(self, parameters: Array) -> float:
        widths = (_CLOGLOG.z_mid - parameters[0]) / _CLOGLOG.z_width
        midpoint, critical = self.pivot + widths * self.width, self.critical_current(parameters)
        return float(rates.crossover_temperature(midpoint, critical, self.capacitance))

    def z(self, parameters: Array, current: Array) -> Array:
        critical, temperature = self.critical_current(parameters), self.temperature(parameters)
        log_rate = rates.log_thermal_rate(current, critical, self.capacitance, temperature)
        return np.where(current < critical, log_rate + math.log(self.pulse_width), _CERTAIN)

    def allows(self, parameters: Array) -> bool:
        return self.barrier_in_kt(parameters) > _LOWEST_BARRIER


def fit_escape(
    counts: Counts,
    capacitance: float,
    pulse_width: float,
    near: tuple[float, float],
    readout: Readout = PERFECT,
    widening: Widening = _UNWIDENED,
    critical_current: float | None = None,
) -> EscapeFit | None:
    """The MLE, or None where thermal escape cannot make such a curve.

    `near` is the curve's (midpoint, width). A `critical_current` is held, not fitted.
    """
    counts = Counts(np.abs(counts.current), counts.pulses, counts.switches).pooled()
    midpoint, width = abs(near[0]), near[1]
    if not (midpoint > 0 and width > 0) or (
        critical_current is not None and critical_current <= midpoint
    ):
        return None
    model = _Model(midpoint, width, capacitance, pulse_width, critical_current)
    start = np.array([_CLOGLOG.z_mid] if critical_current else _start(model))
    found = _maximise(model, counts, readout, start) if model.allows(start) else None
    if found is None:
        return None
    best, log_likelihood, information = found
    covariance = np.linalg.inv(information)
    factors = np.array(widening[: len(best)])

    def bounded(of: Callable[[Array], float], floor: float = 0.0) -> Bounded:
        """On the logarithm of the distance above `floor`, where the error is near to normal."""
        size = of(best) - floor
        slopes = _slopes(lambda parameters: np.array(of(parameters)), best) / size
        counting, widened = (math.sqrt(g @ covariance @ g) for g in (slopes, slopes * factors))
        spread = math.exp(min(Z95 * widened, 50.0))
        return Bounded(of(best), size * counting, floor + size / spread, floor + size * spread)

    return EscapeFit(
        critical_current=(
            Bounded(critical_current, 0.0, critical_current, critical_current)
            if critical_current
            else bounded(model.critical_current, midpoint)
        ),
        temperature=bounded(model.temperature),
        crossover_temperature=bounded(model.crossover),
        log_likelihood=log_likelihood,
    )


def measured_rates(counts: Counts, pulse_width: float, readout: Readout = PERFECT) -> EscapeRates:
    """Γ = −ln(1 − P)/τ at each current, with no model. The intervals are from counting alone."""
    levels = Counts(np.abs(counts.current), counts.pulses, counts.switches).pooled()
    counted = (levels.switches / levels.pulses, *wilson_interval(levels.pulses, levels.switches))
    chances = (np.array(counted) - readout.false_rate) / readout.contrast
    bounded = (chances[1] > 1e-15) & (chances[2] < 1 - 1e-15)
    rate, low, high = -np.log1p(-chances[:, bounded]) / pulse_width
    return EscapeRates(levels.current[bounded], rate, low, high)


def _start(model: _Model) -> list[float]:
    """Near the critical current the barrier goes as gap^(3/2), so dz/dI = 1.5·ΔU/(kT·gap)."""
    guess = np.array([_CLOGLOG.z_mid, math.log(5 * model.width)])
    barrier = max(model.barrier_in_kt(guess), _LOWEST_BARRIER)
    return [_CLOGLOG.z_mid, math.log(1.5 * barrier * model.width / _CLOGLOG.z_width)]


def _slopes(of: Callable[[Array], Array], parameters: Array) -> Array:
    nudges = _NUDGE * np.eye(len(parameters))
    return np.array([of(parameters + by) - of(parameters - by) for by in nudges]) / (2 * _NUDGE)


def _maximise(
    model: _Model, counts: Counts, readout: Readout, parameters: Array
) -> tuple[Array, float, Array] | None:
    """Fisher scoring with step halving: the parameters, log-likelihood and information."""
    ones, zeros = counts.switches, counts.pulses - counts.switches

    def z(at: Array) -> Array:
        return model.z(at, counts.current)

    def log_likelihood(at: Array) -> float:
        if not model.allows(at):
            return -math.inf
        log_p, log_q, *_ = _CLOGLOG.counted_terms(z(at), readout)
        return float(ones @ log_p + zeros @ log_q)

    here = log_likelihood(parameters)
    for _ in range(_MOST_STEPS):
        _, _, up, down, _ = _CLOGLOG.counted_terms(z(parameters), readout)
        slopes = _slopes(z, parameters)
        score = slopes @ (ones * up - zeros * down)
        information = (slopes * counts.pulses * up * down) @ slopes.T
        if not np.linalg.det(information) > 1e-12 * np.prod(np.diag(information)) > 0:
            return None
        step = np.linalg.solve(information, score)
        promised = float(step @ score)  # the distance left, in standard errors, squared
        if promised < 1e-9:
            return parameters, here, information
        step /= max(1.0, float(np.abs(step).max()))
        for _ in range(30):
            if (there := log_likelihood(parameters + step)) > here:
                break
            step /= 2
        else:  # rounding hides any further gain
            return (parameters, here, information) if promised < 1e-3 else None
        parameters, here = parameters + step, there
    return None
