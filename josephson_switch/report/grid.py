"""A sweep's points laid out along its axes, for drawing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from josephson_switch.report.style import Scale
from josephson_switch.stats.counts import Array
from josephson_switch.summary import Estimate, Summary


@dataclass(frozen=True, slots=True)
class GridAxis:
    name: str
    unit: str
    values: Array  # those reached so far, in the order measured; they may repeat
    positions: NDArray[np.intp]  # of each point, in `values`

    @property
    def scale(self) -> Scale:
        return Scale.of(self.values, self.unit)

    @property
    def label(self) -> str:
        return self.scale.label(self.name)

    @property
    def shown(self) -> Array:
        """Each point's value, in the unit of `label`."""
        return self.scale(self.values)[self.positions]


@dataclass(frozen=True, slots=True)
class Column:
    """One estimate over all points, in the unit of `label`; NaN where a point has none."""

    label: str
    value: Array
    low: Array
    high: Array


def estimate_column(summary: Summary, name: str) -> Column:
    return column_of(name.capitalize(), [getattr(point, name) for point in summary.points], "A")


def column_of(name: str, estimates: Sequence[Estimate | None], unit: str) -> Column:
    rows = [(found.value, *found.ci95) if found else (math.nan,) * 3 for found in estimates]
    table = np.array(rows).reshape(-1, 3)
    table[~np.isfinite(table)] = math.nan
    scale = Scale.of(table[:, 0], unit)
    value, low, high = scale(table.T)
    return Column(scale.label(name), value, low, high)


def grid_axes(summary: Summary) -> list[GridAxis]:
    """Outermost first. Told apart by position, so an up-and-back sweep keeps both branches."""
    names = list(summary.axes)
    rows = [[point.settings.get(name, math.nan) for name in names] for point in summary.points]
    table = np.array(rows).reshape(len(rows), len(names))
    index, planned = np.arange(len(rows)), summary.planned_points
    axes = []
    for name in reversed(names):
        length = max(_inner_length(table, planned), 1)
        axes.append(GridAxis(name, summary.axes[name], table[:length, -1], index % length))
        table, index, planned = table[::length, :-1], index // length, max(planned // length, 1)
    return axes[::-1]


def _inner_length(table: Array, planned: int) -> int:
    """The shortest period of the last column within which the other columns hold still."""
    count = len(table)
    if table.shape[1] > 1:
        index = np.arange(count)
        for length in (length for length in range(1, count) if planned % length == 0):
            within = index % length
            if np.array_equal(table[:, -1], table[within, -1]) and np.array_equal(
                table[:, :-1], table[index - within, :-1]
            ):
                return length
    return count
