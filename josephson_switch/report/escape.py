"""The figure of an escape fit."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from josephson_switch.escape import Escape, EscapePoint
from josephson_switch.formatting import quantity
from josephson_switch.physics import rates
from josephson_switch.report import style
from josephson_switch.report.grid import Column, GridAxis, column_of, grid_axes
from josephson_switch.report.style import Scale
from josephson_switch.report.wording import estimate_cells
from josephson_switch.stats.counts import Array


def escape_figure(escape: Escape) -> Figure:
    """Escape rates for one point; else the fitted values against an axis of the sweep."""
    moving = [axis for axis in grid_axes(escape.summary) if len(axis.values) > 1]
    if not moving:
        return _rates_figure(escape)
    along = next((axis for axis in moving if axis.unit == "K"), moving[-1])
    return _sweep_figure(escape, along, alone=len(moving) == 1)


def _rates_figure(escape: Escape) -> Figure:
    summary = escape.summary
    figure, (top, bottom) = style.new_figure(summary.name, summary.simulated, 5.2, rows=2)
    found = escape.points[-1]
    measured = found.rates
    scale = Scale.of(measured.current, "A")
    _error_bars(
        top, scale(measured.current), Column("", measured.rate, measured.low, measured.high),
        "Measured, 95 % interval",
    )  # fmt: skip
    if found.critical_current and found.escape_temperature and len(measured.current):
        _draw_model(top, bottom, found, escape.capacitance, scale)
    else:
        style.note(bottom, "No fit")
    if len(measured.current):
        style.make_logarithmic(top, "y")
    top.set_ylabel("Escape rate Γ (1/s)")
    bottom.set(
        xlabel=scale.label("Pulse current, magnitude"),
        ylabel=r"$[\ln(\omega_\mathrm{p}/2\pi\Gamma)]^{2/3}$",
    )
    style.legend(top, loc="upper left")
    style.legend(bottom, loc="upper right")
    figure.align_ylabels()
    return figure


def _draw_model(
    top: Axes, bottom: Axes, found: EscapePoint, capacitance: float, scale: Scale
) -> None:
    assert found.critical_current and found.escape_temperature and found.point.width
    critical, measured = found.critical_current.value, found.rates
    temperature, margin = found.escape_temperature.value, 0.3 * found.point.width.value
    first, last = measured.current[0] - margin, measured.current[-1] + margin
    current = np.linspace(max(first, 0.0), min(last, critical), 100)
    model = np.exp(rates.log_thermal_rate(current, critical, capacitance, temperature))

    def straightened(current: Array, rate: Array) -> Array:
        attempts = rates.plasma_frequency(current, critical, capacitance) / (2 * math.pi)
        return np.maximum(np.log(attempts / np.maximum(rate, 1e-290)), 0.0) ** (2 / 3)

    lines = [
        f"{name} {value} ({interval})"
        for name, (value, interval) in (
            ("Critical current", estimate_cells(found.critical_current, "A")),
            ("Escape temperature", estimate_cells(found.escape_temperature, "K")),
        )
    ]
    if not found.critical_current.se:
        lines[0] = f"Critical current held at {quantity(critical, digits=6)}"
    top.plot(scale(current), model, color=style.BLUE, linewidth=1.1, label="Thermal escape, fit")
    bottom.plot(
        scale(current), straightened(current, model), color=style.BLUE, linewidth=1.1,
        label="\n".join(lines),
    )  # fmt: skip
    ends = (measured.rate, measured.high, measured.low)
    straight = Column("", *(straightened(measured.current, rate) for rate in ends))
    _error_bars(bottom, scale(measured.current), straight)


def _sweep_figure(escape: Escape, along: GridAxis, alone: bool) -> Figure:
    summary, points = escape.summary, escape.points
    figure, (top, bottom) = style.new_figure(
        summary.name, summary.simulated, 5.2, rows=2, height_ratios=(2, 1)
    )
    x = along.shown
    temperature = column_of("Escape temperature", [p.escape_temperature for p in points], "K")
    critical = column_of("Critical current", [p.critical_current for p in points], "A")
    kelvin = Scale.of([p.escape_temperature.value for p in points if p.escape_temperature], "K")
    crossover = kelvin([c.value if (c := p.crossover_temperature) else math.nan for p in points])
    order = np.argsort(x, kind="stable")
    if along.unit == "K":
        bath = kelvin(along.values[along.positions])
        top.plot(x[order], bath[order], "--", color=style.GREY, linewidth=0.9, label="Bath")
    top.plot(
        x[order], crossover[order], "-" if alone else "_", color=style.ORANGE, linewidth=1.1,
        label="Crossover", rasterized=len(x) > style.MOST_VECTOR_MARKS,
    )  # fmt: skip
    _error_bars(top, x, temperature, "Fit, 95 % interval")
    _error_bars(bottom, x, critical)
    held = ", held" if escape.held_critical_current else ""
    top.set(ylabel=temperature.label, ylim=(0, None))
    bottom.set(xlabel=along.label, ylabel=critical.label + held)
    if style.looks_logarithmic(along.values):
        style.make_logarithmic(bottom, "x")
    style.legend_below(figure, top)
    figure.align_ylabels()
    return figure


def _error_bars(panel: Axes, x: Array, column: Column, label: str = "") -> None:
    dense = len(x) > style.MOST_VECTOR_MARKS
    panel.vlines(x, column.low, column.high, color=style.INK, linewidth=0.6, rasterized=dense)
    panel.plot(x, column.value, "o", color=style.INK, markersize=3.5, label=label, rasterized=dense)
