"""Estimates and settings as text, for figures and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from josephson_switch.summary import Estimate, Finding, PointSummary
from josephson_switch.support.formatting import in_step_with, setting_text

MISSING = "–"
LEVEL, TRIALS, RESPONSES = "Pulse current", "pulses", "switches"
PROBABILITY = "Switching probability"
SHORTFALLS = {
    "budget": "The budget ran out before the precision was reached.",
    "unfinished": "This point is not finished.",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def effort(trials: int, bursts: int) -> str:
    return f"{trials:,} {TRIALS} in {bursts:,} bursts"


def probability_label(point: PointSummary) -> str:
    return PROBABILITY if point.readout.perfect else "Probability of a count"


def code_text(found: Finding) -> str:
    return f"{found.code} (chance)" if found.by_chance else found.code


def numbers_of(estimate: Estimate, unit: str) -> tuple[list[str], str]:
    """The value, then the ends of its interval, to the digits that the interval earns."""
    low, high = estimate.ci95
    return _in_step((high - low) / 2, unit, estimate.value, low, high)


def error_text(estimate: Estimate, unit: str) -> str:
    """The standard error, in the unit that suits the value."""
    (_, error), unit = _in_step(estimate.se, unit, estimate.value, estimate.se)
    return f"{error} {unit}".strip()


def estimate_cells(estimate: Estimate | None, unit: str) -> tuple[str, str]:
    """The value and its 95 % interval."""
    if estimate is None:
        return MISSING, MISSING
    (value, low, high), unit = numbers_of(estimate, unit)
    return f"{value} {unit}".strip(), f"{low} to {high} {unit}".strip()


def named_estimates(point: PointSummary) -> list[tuple[str, Estimate, str]]:
    """Those that the point has, each with its name and its unit."""
    unit, per_unit = point.unit, f"/{point.unit}" if point.unit else ""
    every = (
        ("midpoint", point.midpoint, unit),
        ("width", point.width, unit),
        ("10 % level", point.q10, unit),
        ("90 % level", point.q90, unit),
        ("a", point.a, per_unit),
        ("b", point.b, ""),
    )
    return [(name, estimate, unit) for name, estimate, unit in every if estimate]


def assumptions(points: Sequence[PointSummary]) -> Iterator[str]:
    """A sentence for each thing that the estimates take on trust."""
    curves = [point for point in points if point.width]

    def where(some: Sequence[PointSummary]) -> str:
        return "" if len(some) == len(curves) else f" at {len(some):,} of {len(curves):,} points"

    if assumed := [point for point in curves if point.shape == "assumed"]:
        yield (
            f"The shape is assumed{where(assumed)}: the midpoint and width hold only if the "
            f"curve has the shape of the {assumed[0].link} model."
        )
    for rate, kind, side in (("false_rate", "False", "below"), ("miss_rate", "Missed", "above")):
        if unchecked := [point for point in curves if rate in point.unchecked_rates]:
            yield (
                f"{kind} counts are assumed absent{where(unchecked)}: nothing was measured far "
                f"enough {side} the curve to check."
            )


def settings_text(settings: Mapping[str, float], units: Mapping[str, str]) -> str:
    return ", ".join(
        f"{name} = {setting_text(value, units.get(name, ''))}" for name, value in settings.items()
    )


def _in_step(error: float, unit: str, *values: float) -> tuple[list[str], str]:
    size, factor = abs(values[0]), 1.0
    if not unit.isalpha() and 0 < size < math.inf and not 1e-3 <= size < 1e5:
        power = math.floor(math.log10(size))  # no prefix can take up the power of ten
        factor, unit = 10.0**power, f"× 10{str(power).translate(_SUPERSCRIPTS)} {unit}".strip()
    shown, unit = in_step_with(error / factor, unit, *(value / factor for value in values))
    return [number.replace("-", "−") for number in shown], unit
