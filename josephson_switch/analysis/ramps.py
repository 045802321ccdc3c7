"""From switching currents to a point's estimates and warnings."""

from __future__ import annotations

from josephson_switch.stats.counts import Counts
from josephson_switch.stats.distribution import precision
from josephson_switch.stats.switching import SwitchingCurrents
from josephson_switch.summary import Estimate, Finding, PointSummary


def summarise_ramps(switching: SwitchingCurrents, counts: Counts, unit: str = "A") -> PointSummary:
    """`counts` has a row for each batch, in order. The point is "ok", or "failed" with a reason."""
    found = precision(switching)
    if found is None:
        reason = Finding("interval-too-low", "Too few ramps switched. Raise ramp.top.")
        return PointSummary("failed", "cloglog", counts, failure=reason, switching=switching)

    def estimate(value: float, se: float) -> Estimate:
        return Estimate(value, se, (value - 1.96 * se, value + 1.96 * se))

    return PointSummary(
        "ok",
        "cloglog",
        counts,
        midpoint=estimate(switching.sign * found.midpoint, found.se_midpoint),
        width=estimate(found.width, found.width * found.relative_se_width),
        shape="measured",
        unit=unit,
        switching=switching,
    )
