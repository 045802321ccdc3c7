"""From a run's points to their critical currents, escape temperatures and escape rates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from josephson_switch.analysis.escape_fit import (
    Bounded,
    EscapeRates,
    Widening,
    fit_escape,
    measured_rates,
)
from josephson_switch.campaign.settings import Campaign
from josephson_switch.errors import InputError
from josephson_switch.stats.proportion import Z95
from josephson_switch.summary import Estimate, Finding, PointSummary, Summary
from josephson_switch.support.formatting import quantity

ESCAPE_ESTIMATES = ("critical_current", "escape_temperature", "crossover_temperature")
_TUNNELLING_BELOW = 1.6  # crossover temperatures; tunnelling alone reads as about 1
_MISFIT = 10.83  # χ² with one degree of freedom, exceeded once in a thousand


@dataclass(frozen=True, slots=True)
class EscapePoint:
    """The estimates are None, and `failure` says why, where the point could not be fitted."""

    point: PointSummary
    pulse_width: float
    rates: EscapeRates
    critical_current: Estimate | None = None
    escape_temperature: Estimate | None = None
    crossover_temperature: Estimate | None = None
    warnings: tuple[Finding, ...] = ()
    failure: Finding | None = None

    def to_dict(self) -> dict[str, Any]:
        estimates = {name: getattr(self, name) for name in ESCAPE_ESTIMATES}
        columns = (self.rates.current, self.rates.rate, self.rates.low, self.rates.high)
        return {
            "settings": dict(self.point.settings),
            "status": "failed" if self.failure else self.point.status,
            **{name: found and found.to_dict() for name, found in estimates.items()},
            "rates": [
                {"current": current, "rate": rate, "ci95": [low, high]}
                for current, rate, low, high in zip(*(c.tolist() for c in columns), strict=True)
            ],
            "warnings": [warning.to_dict() for warning in self.warnings],
            "error": self.failure and self.failure.message,
            "error_code": self.failure and self.failure.code,
        }


@dataclass(frozen=True, slots=True)
class Escape:
    summary: Summary
    capacitance: float
    held_critical_current: float | None
    points: tuple[EscapePoint, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "simulated": self.summary.simulated,
            "capacitance": self.capacitance,
            "points": [point.to_dict() for point in self.points],
        }


class MeasuredRun(Protocol):
    """What an escape fit needs of the run that `read_run` gives."""

    @property
    def campaign(self) -> Campaign: ...

    @property
    def summary(self) -> Summary: ...


def escape_of(
    run: MeasuredRun, capacitance: float, critical_current: float | None = None
) -> Escape:
    """Fits each point on its own. A `critical_current` is held, not fitted. All in SI."""
    # The bounds are far outside any junction's: they catch a slip of the unit.
    if not 1e-19 <= capacitance <= 1e-6:
        raise InputError(
            f"A capacitance of {quantity(capacitance, 'F')} is not a junction's. "
            "Check the sign and the unit, like 100 fF."
        )
    if critical_current is not None and not 1e-15 <= abs(critical_current) <= 1:
        raise InputError(
            f"A critical current of {quantity(critical_current)} is not a junction's. "
            "Check the unit, like 1 uA."
        )
    held = critical_current and abs(critical_current)
    points = (
        escape_of_point(
            point, capacitance, point.settings.get("pulse_width", run.campaign.pulse.width), held
        )
        for point in run.summary.points
    )
    return Escape(run.summary, capacitance, held, tuple(points))


def escape_of_point(
    point: PointSummary, capacitance: float, pulse_width: float, held: float | None = None
) -> EscapePoint:
    used = point.counts.without(point.set_aside)
    result = partial(
        EscapePoint, point, pulse_width, measured_rates(used, pulse_width, point.readout)
    )
    midpoint, width = point.midpoint, point.width
    if midpoint is None or width is None or point.status == "failed":
        unfinished = Finding("unfinished", "This point has no curve yet. Let the run finish.")
        return result(failure=point.failure or unfinished)

    # A measured shape's intervals allow for other shapes, which the escape model rules out.
    is_plain = point.shape == "measured" and not point.warnings
    widening = Widening(1.0, 1.0) if is_plain else _widening(midpoint, width)
    near = (midpoint.value, width.value)
    fit_with = partial(fit_escape, used, capacitance, pulse_width, near, point.readout, widening)
    free = fit_with()
    fit = fit_with(held) if held else free
    if fit is None:
        return result(warnings=point.warnings, failure=_no_fit(abs(midpoint.value), held))

    warnings = list(point.warnings)
    tunnels = fit.temperature.value < _TUNNELLING_BELOW * fit.crossover_temperature.value
    if not held and tunnels:
        warnings.append(_TUNNELLING)
    if (
        held
        and free
        and 2 * (free.log_likelihood - fit.log_likelihood) > _MISFIT * widening.width**2
    ):
        warnings.append(_TUNNELLING_MISFIT if tunnels else _HELD_MISFIT)
    return result(
        critical_current=_estimate(fit.critical_current),
        escape_temperature=_estimate(fit.temperature),
        crossover_temperature=_estimate(fit.crossover_temperature),
        warnings=tuple(warnings),
    )


def _estimate(found: Bounded) -> Estimate:
    return Estimate(found.value, found.se, (found.low, found.high))


def _widening(midpoint: Estimate, width: Estimate) -> Widening:
    """The midpoint's interval is symmetric, and the width's is so in its logarithm."""
    reaches = (
        (midpoint.ci95[1] - midpoint.value) / midpoint.se,
        math.log(width.ci95[1] / width.value) * width.value / width.se,
    )
    return Widening(*(max(r / Z95, 1.0) if math.isfinite(r) else 1e6 for r in reaches))


def _no_fit(midpoint: float, held: float | None) -> Finding:
    if held is not None and held <= midpoint:
        return Finding(
            "no-escape-fit",
            f"The junction switches at {quantity(midpoint)}, above the critical current of "
            f"{quantity(held)}. Hold a larger one, or let it be fitted.",
        )
    return Finding(
        "no-escape-fit",
        "Thermal escape cannot make this curve. Check the capacitance and the pulse width"
        + (", or let the critical current be fitted." if held else ", or measure more pulses."),
    )


_TUNNELLING = Finding(
    "tunnelling",
    "The escape temperature is near the crossover, where tunnelling matters. The thermal model "
    "can read the critical current too low, by up to several per cent, which its interval "
    "does not include. Take the critical current from a warmer point.",
)
_TUNNELLING_MISFIT = Finding(
    "held-current-misfit",
    "The curve's width does not suit thermal escape at the held critical current, as is usual "
    "when the junction tunnels. The escape temperature is the one that fits the midpoint.",
)
_HELD_MISFIT = Finding(
    "held-current-misfit",
    "The curve's width does not suit thermal escape at the held critical current. Check that "
    "value, or let it be fitted.",
)
