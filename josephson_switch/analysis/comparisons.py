"""What points show together: the diode effect, heating, and what their tests add up to."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from josephson_switch.analysis.together import judged_together
from josephson_switch.campaign.axes import Axis
from josephson_switch.stats.proportion import Z95
from josephson_switch.summary import Comparison, Estimate, PointSummary
from josephson_switch.support.formatting import quantity, with_error

_FALSE_ALARMS = 0.01  # for all the settings of the other axes together
_OFFSET_LEFT_OUT = (
    "The errors of the diode efficiency leave out the offset of the generator, which moves both "
    "polarities the same way and so reads as a diode effect."
)


def comparisons(axes: Sequence[Axis], points: Sequence[PointSummary]) -> tuple[Comparison, ...]:
    found: list[Comparison] = []
    for axis in axes:
        if axis.kind == "polarity":
            found += (_diode(*pair) for pair in _along(axis.name, points))
        elif axis.kind == "pulse_period":
            groups = list(_along(axis.name, points))
            found += (_heating(*group, _FALSE_ALARMS / len(groups)) for group in groups)
    return (*found, *judged_together(points))


def _along(
    name: str, points: Sequence[PointSummary]
) -> Iterator[tuple[dict[str, float], dict[float, list[PointSummary]]]]:
    """For each setting of the other axes, the curves at each of two or more values of this one."""
    groups: dict[tuple[tuple[str, float], ...], dict[float, list[PointSummary]]] = {}
    for point in points:
        if point.status in ("ok", "budget"):
            others = tuple(pair for pair in point.settings.items() if pair[0] != name)
            groups.setdefault(others, defaultdict(list))[point.settings[name]].append(point)
    return ((dict(others), curves) for others, curves in groups.items() if len(curves) > 1)


def _mean(points: Sequence[PointSummary], name: str) -> tuple[float, float, float]:
    """The magnitude, its standard error, and the error that its quoted interval implies."""
    found: list[Estimate] = [getattr(point, name) for point in points]
    rows = np.array([(abs(e.value), e.se, (e.ci95[1] - e.ci95[0]) / (2 * Z95)) for e in found])
    se, quoted = np.linalg.norm(rows[:, 1:], axis=0) / len(rows)
    return float(rows[:, 0].mean()), float(se), float(quoted)


def _diode(settings: dict[str, float], curves: Mapping[float, list[PointSummary]]) -> Comparison:
    forward, backward = (_mean(curves[polarity], "midpoint") for polarity in (1.0, -1.0))
    first = curves[1.0][0].midpoint
    if first and first.value < 0:  # the campaign's own interval is the negative one
        forward, backward = backward, forward
    total = forward[0] + backward[0]
    value = (forward[0] - backward[0]) / total
    se, quoted = (
        2 * math.hypot(backward[0] * forward[kind], forward[0] * backward[kind]) / total**2
        for kind in (1, 2)
    )
    return Comparison(
        "diode-efficiency",
        settings,
        Estimate(value, se, (value - Z95 * quoted, value + Z95 * quoted)),
        is_significant=abs(value) > Z95 * quoted,
        message=f"The diode efficiency is {with_error(100 * value, 100 * quoted, '%')}.",
        caveat=_OFFSET_LEFT_OUT,
    )


def _heating(
    settings: dict[str, float], curves: Mapping[float, list[PointSummary]], false_alarms: float
) -> Comparison:
    """χ² tests that the midpoints, and the widths, are the same at every period."""
    periods, chances, changes = sorted(curves), {}, {}
    for name in ("midpoint", "width"):
        value, se, quoted = np.array([_mean(curves[period], name) for period in periods]).T
        residuals = (value - np.average(value, weights=quoted**-2)) / quoted
        chances[name] = float(chdtrc(len(periods) - 1, residuals @ residuals))
        change, reach = float(value[0] - value[-1]), Z95 * math.hypot(quoted[0], quoted[-1])
        changes[name] = Estimate(
            change, math.hypot(se[0], se[-1]), (change - reach, change + reach)
        )
    unit = curves[periods[0]][0].unit
    differences = " and ".join(
        f"the {name} by {with_error(change.value, (change.ci95[1] - change.value) / Z95, unit)}"
        for name, change in changes.items()
    )
    depends = min(chances.values()) < false_alarms / 2
    verdict = (
        "The curve depends on the period, as it does when one switch heats the next pulse. Use "
        "a period at which it has stopped changing."
        if depends
        else "The curve does not depend on the period, within these errors."
    )
    return Comparison(
        "period-dependence",
        settings,
        changes["midpoint"],
        is_significant=depends,
        message=f"{verdict} A period of {quantity(periods[0], 's')} in place of "
        f"{quantity(periods[-1], 's')} changes {differences}.",
    )
