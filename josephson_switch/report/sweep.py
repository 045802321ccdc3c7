"""Midpoint and width against one axis of a sweep."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from josephson_switch.report import style
from josephson_switch.report.band import FittedCurve
from josephson_switch.report.curve import draw_counts, pooled_for_display
from josephson_switch.report.grid import Column, GridAxis, estimate_column, grid_axes
from josephson_switch.report.wording import setting_text
from josephson_switch.stats.counts import Array
from josephson_switch.summary import PointSummary, Summary

Rows = NDArray[np.intp]
_MOST_SERIES = 9
_MOST_CURVES = 7


def axis_figure(summary: Summary, name: str) -> Figure:
    """Midpoint and width against the axis `name`: a series for each of a few other settings."""
    axes = grid_axes(summary)
    along = next(axis for axis in axes if axis.name == name)
    others = [axis for axis in axes if axis is not along and len(axis.values) > 1]
    every_series = _series(others, len(summary.points))
    chosen = np.unique(np.linspace(0, len(every_series) - 1, _MOST_SERIES).round().astype(int))
    series = [every_series[index] for index in chosen]
    shown, x = np.concatenate(series), along.shown
    dense = len(shown) > style.MOST_VECTOR_MARKS

    figure, panels = style.new_figure(summary.name, summary.simulated, 4.8, rows=2)
    for panel, estimate in zip(panels, ("midpoint", "width"), strict=True):
        column = estimate_column(summary, estimate)
        for rows, colour in zip(series, _colours(len(series)), strict=True):
            label = _values_at(others, rows[0]) if others else "Estimate, 95 % interval"
            _draw_series(panel, x, column, rows, label, color=colour, rasterized=dense)
        _mark_doubts(panel, x[shown], column.value[shown], [summary.points[row] for row in shown])
        panel.set_ylabel(column.label)

    panels[1].set_xlabel(along.label)
    if style.looks_logarithmic(along.values):
        style.make_logarithmic(panels[1], "x")
    elif not along.unit and np.array_equal(x, x.round()):
        panels[1].xaxis.set_major_locator(MaxNLocator(integer=True))
    if others:
        _legend_beside(figure, panels[0], others, len(series), len(every_series))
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
    chosen = chosen[np.argsort(midpoints[chosen])]  # the legend then reads from left to right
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
    _legend_beside(figure, panel, axes, len(chosen), len(summary.points))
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


def _legend_beside(figure: Figure, panel: Axes, axes: list[GridAxis], shown: int, of: int) -> None:
    title = ",\n".join(style.literal(axis.name, 20) for axis in axes)
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside right center", frameon=False,
        title=title + (f"\n({shown} of {of:,})" if shown < of else ""),
        fontsize=style.SMALL_FONT_SIZE, title_fontsize=style.SMALL_FONT_SIZE, handletextpad=0.4,
    )  # fmt: skip


def _draw_series(
    panel: Axes, x: Array, column: Column, rows: Rows, label: str, **look: Any
) -> None:
    many, x, value = len(rows) > 300, x[rows], column.value[rows]
    # One broken line draws, and compresses, far better than a segment for each bar.
    bars = np.column_stack((column.low[rows], column.high[rows], np.full(len(rows), np.nan)))
    panel.plot(np.repeat(x, 3), bars.ravel(), linewidth=0.7, alpha=0.25 if many else 1, **look)
    panel.plot(x, value, "o", markersize=1.2 if many else 3, label=label, **look)
    if not many:
        panel.plot(x, value, linewidth=0.6, alpha=0.4, **look)


def _mark_doubts(panel: Axes, x: Array, value: Array, points: list[PointSummary]) -> None:
    dense = len(x) > style.MOST_VECTOR_MARKS
    marks = (
        ("Warning", "o", style.ORANGE, [bool(point.warnings) for point in points]),
        ("Short of precision", "s", style.GREY, [point.status != "ok" for point in points]),
    )
    for label, marker, colour, flags in marks:
        if (rows := np.flatnonzero(np.array(flags) & np.isfinite(value))).size:
            panel.plot(
                x[rows], value[rows], marker, color=colour, fillstyle="none", label=label,
                markersize=3 if len(x) > 300 else 7, markeredgewidth=0.7, rasterized=dense,
            )  # fmt: skip
    if (failed := np.unique(x[np.array([point.status == "failed" for point in points])])).size:
        panel.plot(  # on the axis, where it cannot be read as a value
            failed, np.zeros(len(failed)), "x", color=style.RED, markersize=5, clip_on=False,
            transform=panel.get_xaxis_transform(), label="Failed", rasterized=dense,
        )  # fmt: skip
