"""Figures of a sweep: midpoint and width against one axis, and a family of S-curves."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from josephson_switch.report import style
from josephson_switch.report.band import FittedCurve
from josephson_switch.report.curve import draw_counts, pooled_for_display
from josephson_switch.report.grid import estimate_column, grid_axes
from josephson_switch.report.series import Series, colours, legend_beside, values_at
from josephson_switch.summary import Summary

_MOST_CURVES = 7


def axis_figure(summary: Summary, name: str) -> Figure:
    """Midpoint and width against the axis `name`: a series for each of a few other settings."""
    axes = grid_axes(summary)
    series = Series.of(axes, next(axis for axis in axes if axis.name == name))
    figure, panels = style.new_figure(summary.name, summary.simulated, 4.8, rows=2)
    warned = [bool(point.warnings) for point in summary.points]
    short = [point.status != "ok" for point in summary.points]
    for panel, estimate in zip(panels, ("midpoint", "width"), strict=True):
        column = estimate_column(summary, estimate)
        series.draw(panel, column)
        series.ring(panel, column, warned, "Warning", "o", style.ORANGE)
        series.ring(panel, column, short, "Short of precision", "s", style.GREY)
        series.cross_out(panel, [point.status == "failed" for point in summary.points])
    series.finish(figure, *panels)
    return figure


def diode_figure(summary: Summary) -> Figure | None:
    """Against the innermost other axis that moves, if there is one and both polarities."""
    pairs = [(c.settings, c.estimate) for c in summary.comparisons if c.code == "diode-efficiency"]
    moving = [n for n in list(summary.axes)[::-1] if len({at.get(n) for at, _ in pairs}) > 1]
    if not moving:
        return None
    figure, (panel,) = style.new_figure(summary.name, summary.simulated, 3.4)
    along = np.array([at[moving[0]] for at, _ in pairs])
    scale = style.Scale.of(along, summary.axes[moving[0]])
    value, low, high = 100 * np.array([(e.value, *e.ci95) for _, e in pairs if e]).T
    panel.axhline(0, color=style.GREY, linewidth=0.6)
    panel.errorbar(
        scale(along), value, (value - low, high - value), fmt="o", color=style.BLUE, markersize=3.5,
        elinewidth=0.8,
    )  # fmt: skip
    panel.set(xlabel=scale.label(moving[0]), ylabel="Diode efficiency (%)")
    return figure


def family_figure(summary: Summary) -> Figure:
    """The S-curves of a few points, spread evenly from the lowest midpoint to the highest."""
    figure, (panel,) = style.new_figure(summary.name, summary.simulated, 3.8)
    fitted = {
        row: point.midpoint.value for row, point in enumerate(summary.points) if point.midpoint
    }
    if not fitted:
        style.note(panel, "No curve yet")
        return figure
    midpoints = np.array(list(fitted.values()))
    wanted = np.linspace(midpoints.min(), midpoints.max(), _MOST_CURVES)
    chosen = np.unique(np.abs(midpoints - wanted[:, None]).argmin(axis=1))
    if len(fitted) <= _MOST_CURVES:
        chosen = np.arange(len(fitted))
    chosen = chosen[np.argsort(midpoints[chosen])]  # the legend then reads from left to right
    scale, axes = style.Scale.of(midpoints, "A"), grid_axes(summary)
    for index, colour in zip(chosen, colours(len(chosen)), strict=True):
        row = list(fitted)[index]
        if (curve := FittedCurve.of(summary.points[row])) is None:
            continue
        current = curve.current_at(
            np.linspace(curve.link.quantile(0.002), curve.link.quantile(0.9999), 80)
        )
        label = values_at(axes, row)
        panel.plot(scale(current), curve.probability(current), color=colour, lw=1, label=label)
        used = curve.point.counts.without(curve.point.set_aside)
        near = used[(used.current >= current.min()) & (used.current <= current.max())]
        draw_counts(panel, pooled_for_display(near)[0], scale, color=colour, markersize=2.5)
    panel.set(xlabel=scale.label("Pulse current"), ylabel="Switching probability")
    legend_beside(figure, panel, axes, len(chosen), len(summary.points))
    return figure
