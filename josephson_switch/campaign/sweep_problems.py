"""Conflicts within a sweep, whatever the rig."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from josephson_switch.campaign.axes import MOST_POINTS, Axis
from josephson_switch.campaign.axis_instruments import Monitor
from josephson_switch.errors import Problem
from josephson_switch.support.formatting import setting_text

_TOO_WIDE = "a pulse must be shorter than pulse.period. Shorten it, or lengthen the period."
# Above anything that a lab's source does, in SI and for each second: a slip of the prefix.
_FASTEST_RAMPS = {"A": 100.0, "V": 1000.0, "T": 1.0, "K": 100.0}
_LARGEST_LIMITS = {"A": 1000.0, "V": 2000.0, "T": 100.0, "K": 2000.0}


def sweep_problems(
    axes: Sequence[Axis], monitors: Sequence[Monitor], width: float, period: float
) -> Iterator[Problem]:
    if width >= period:
        yield Problem(("pulse", "width"), _TOO_WIDE)
    values = {axis.kind: axis.values for axis in axes}
    widest = max(values.get("pulse_width", [width]))
    is_too_wide = widest >= min(values.get("pulse_period", [period]))
    for index, axis in enumerate(axes):
        if is_too_wide and axis.kind in ("pulse_width", "pulse_period"):
            yield Problem(("sweep", index, "values"), _TOO_WIDE)
        yield from (Problem(("sweep", index, *key), text) for key, text in _of_instrument(axis))

    names: set[str] = set()
    sections = {"sweep": [axis.name for axis in axes], "monitor": [one.name for one in monitors]}
    for section, given in sections.items():
        for index, name in enumerate(given):
            if name in names:
                yield Problem((section, index, "name"), "names two axes or monitors. Rename one.")
            names.add(name)
    if (count := math.prod(len(axis.values) for axis in axes)) > MOST_POINTS:
        yield Problem(
            ("sweep",), f"has {count} points, above the limit of {MOST_POINTS}. Use fewer."
        )


def _of_instrument(axis: Axis) -> Iterator[Problem]:
    if (settings := axis.instrument) is None:
        return
    low, high = settings.bounds or (-math.inf, math.inf)
    if outside := [
        value for value in (max(axis.values), min(axis.values)) if not low <= value <= high
    ]:
        limit = " to ".join(setting_text(end, axis.unit, 8) for end in (low, high))
        yield Problem(
            ("values",),
            f"reach {setting_text(outside[0], axis.unit, 8)}, above the instrument's limit of "
            f"{limit}. Narrow them, or widen the limit only if the sample can take it.",
        )
    given = {"limit": max(-low, high) if settings.bounds else 0.0, "ramp": settings.ramp or 0.0}
    for key, most in (("limit", _LARGEST_LIMITS), ("ramp", _FASTEST_RAMPS)):
        if given[key] > most.get(axis.unit, math.inf):
            yield Problem(
                ("instrument", key),
                "is beyond any instrument, so it protects nothing. Check its prefix.",
            )
    if settings.settle_time >= (settings.settle_timeout or 1800.0):
        yield Problem(("instrument", "settle_time"), "must be below settle_timeout. Raise that.")
