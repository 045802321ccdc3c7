"""Midpoint and width against one axis of a sweep."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from josephson_switch.report import style
from josephson_switch.report.band import FittedCurve
from josephson_switch.report.curve import draw_counts, pooled_for_display
from josephson_switch.report.grid import Column, GridAxis, estimate_column, grid_axes
from josephson_switch.report.wording import setting_text
from josephson_switch.stats.counts import Array
from josephson_switch.summary import Summary

Rows = NDArray[np.intp]
_MOST_NAMED_SERIES = 8
_MOST_CURVES = 7


def axis_figure(summary: Summary, name: str) -> Figure:
    """Midpoint and width against the axis `name`: a series for each setting of the others."""
    axes = grid_axes(summary)
    along = next(axis for axis in axes if axis.name == name)
    others = [axis for axis in axes if axis is not along and len(axis.values) > 1]
    series = _series(others, len(summary.points))
    figure, panels = style.new_figure(summary.name, summary.simulated, 4.8, rows=2)
    columns = [estimate_column(summary, estimate) for estimate in ("midpoint", "width")]
    x = along.shown

    if len(series) > _MOST_NAMED_SERIES:
        _draw_crowd(figure, panels, columns, x, series, max(others, key=lambda a: len(a.values)))
    else:
        colours = _colours(len(series))
        for rows, colour in zip(series, colours, strict=True):
            label = _values_at(others, rows[0]) if others else "Estimate, 95 % interval"
            for panel, column in zip(panels, columns, strict=True):
                _draw_series(panel, x, column, rows, colour, label)
    for panel, column in zip(panels, columns, strict=True):
        _mark_doubts(panel, x, column, summary)
        panel.set_ylabel(column.label)

    panels[1].set_xlabel(along.label)
    if style.looks_logarithmic(along.values):
        style.make_logarithmic(panels[1], "x")
    elif not along.unit and np.array_equal(x, x.round()):
        panels[1].xaxis.set_major_locator(MaxNLocator(integer=True))
    if 1 < len(series) <= _MOST_NAMED_SERIES:
        _legend_beside(figure, panels[0], others)
    else:
        style.legend_below(figure, panels[0])
    figure.align_ylabels()
    return figure


def family_figure(summary: Summary) -> Figure:
    """The S-curves of a few points, spread evenly from the lowest midpoint to the highest."""
    figure, (panel,) = style.new_figure(summary.name, summary.simulated, 3.8)
    fitted = [
        (row, curve) for row, point in enumerate(summary.points) if (curve := FittedCurve.of(point))
    ]
    if not fitted:
        style.note(panel, "No curve yet")
        return figure
    midpoints = np.array([curve.midpoint.value for _, curve in fitted])
    wanted = np.linspace(midpoints.min(), midpoints.max(), _MOST_CURVES)
    chosen = np.unique(np.abs(midpoints - wanted[:, None]).argmin(axis=1))
    if len(fitted) <= _MOST_CURVES:
        chosen = np.arange(len(fitted))
    scale, axes = style.Scale.of(midpoints, "A"), grid_axes(summary)
    for index, colour in zip(chosen, _colours(len(chosen)), strict=True):
        row, curve = fitted[index]
        current = curve.current_at(
            np.linspace(curve.link.quantile(0.002), curve.link.quantile(0.9999), 80)
        )
        label = _values_at(axes, row)
        panel.plot(scale(current), curve.probability(current), color=colour, lw=1, label=label)
        used = curve.point.counts.without(curve.point.set_aside)
        near = used[(used.current >= current.min()) & (used.current <= current.max())]
        draw_counts(panel, pooled_for_display(near)[0], scale, color=colour, markersize=2.5)
    panel.set(xlabel=scale.label("Pulse current"), ylabel="Switching probability")
    _legend_beside(figure, panel, axes)
    return figure


def _series(others: list[GridAxis], count: int) -> list[Rows]:
    if not others:
        return [np.arange(count)]
    keys = np.ravel_multi_index([a.positions for a in others], [len(a.values) for a in others])
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _colours(count: int) -> list[Any]:
    shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, count))
    return [style.BLUE] if count == 1 else list(shades)


def _values_at(axes: list[GridAxis], row: int) -> str:
    values = (setting_text(axis.values[axis.positions[row]], axis.unit, 4) for axis in axes)
    return style.literal(", ".join(values), 32)


def _legend_beside(figure: Figure, panel: Axes, axes: list[GridAxis]) -> None:
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside right center", frameon=False,
        title=",\n".join(style.literal(axis.name, 20) for axis in axes),
        fontsize=style.SMALL_FONT_SIZE, title_fontsize=style.SMALL_FONT_SIZE,
    )  # fmt: skip


def _draw_series(
    panel: Axes, x: Array, column: Column, rows: Rows, colour: Any, label: str
) -> None:
    many, value = len(rows) > 300, column.value[rows]
    dense = len(x) > style.MOST_VECTOR_MARKS
    panel.vlines(
        x[rows], column.low[rows], column.high[rows], color=colour, linewidth=0.7,
        alpha=0.25 if many else 1.0, rasterized=dense,
    )  # fmt: skip
    panel.plot(
        x[rows], value, "o", color=colour, markersize=1.2 if many else 3, label=label,
        rasterized=dense,
    )  # fmt: skip
    if not many:
        panel.plot(x[rows], value, color=colour, linewidth=0.6, alpha=0.4)


def _draw_crowd(
    figure: Figure,
    panels: list[Axes],
    columns: list[Column],
    x: Array,
    series: list[Rows],
    coloured: GridAxis,
) -> None:
    """Too many series to name or to give error bars: a line each, coloured by another axis."""
    shade = coloured.shown
    norm = LogNorm if style.looks_logarithmic(shade) else Normalize
    colours = ScalarMappable(norm(shade.min(), shade.max()), "viridis")
    dense = len(x) > style.MOST_VECTOR_MARKS
    for panel, column in zip(panels, columns, strict=True):
        lines = [np.column_stack((x[rows], column.value[rows])) for rows in series]
        line_colours = colours.to_rgba(shade[[rows[0] for rows in series]])
        panel.add_collection(
            LineCollection(lines, colors=line_colours, linewidths=0.6, rasterized=dense)
        )
        panel.scatter(
            x, column.value, s=1 if dense else 7, c=colours.to_rgba(shade), linewidths=0,
            rasterized=dense,
        )  # fmt: skip
    figure.colorbar(colours, ax=panels, label=coloured.label, aspect=35, pad=0.02)


def _mark_doubts(panel: Axes, x: Array, column: Column, summary: Summary) -> None:
    points, dense = summary.points, len(x) > style.MOST_VECTOR_MARKS
    marks = (
        ("Warning", "o", style.ORANGE, [bool(point.warnings) for point in points]),
        ("Short of the precision", "s", style.GREY, [point.status != "ok" for point in points]),
    )
    for label, marker, colour, flags in marks:
        if (rows := np.flatnonzero(np.array(flags, bool) & np.isfinite(column.value))).size:
            panel.plot(
                x[rows], column.value[rows], marker, color=colour, fillstyle="none", label=label,
                markersize=3 if dense else 7, markeredgewidth=0.5 if dense else 1, rasterized=dense,
            )  # fmt: skip
    if (failed := np.unique(x[np.array([p.status == "failed" for p in points], bool)])).size:
        panel.plot(
            failed, np.full(len(failed), 0.04), "x", color=style.RED, markersize=5,
            transform=panel.get_xaxis_transform(), label="Failed", rasterized=dense,
        )  # fmt: skip
