"""An escape fit as a table for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from josephson_switch.escape import Escape, EscapePoint
from josephson_switch.formatting import in_step_with, printable, quantity
from josephson_switch.report.wording import MISSING, setting_text
from josephson_switch.summary import Estimate


def escape_text(escape: Escape) -> str:
    summary = escape.summary
    heading = f"{summary.name}: thermal escape with C = {quantity(escape.capacitance, 'F', 6)}"
    if escape.held_critical_current:
        heading += f", critical current held at {quantity(escape.held_critical_current, digits=6)}"
    header = ["point", *summary.axes, "critical current", "escape temperature", "crossover", ""]
    rows = [
        [
            str(row),
            *(
                setting_text(found.point.settings[name], unit)
                for name, unit in summary.axes.items()
            ),
            _with_interval(found.critical_current, "A"),
            _with_interval(found.escape_temperature, "K"),
            quantity(found.crossover_temperature.value, "K", 3)
            if found.crossover_temperature
            else MISSING,
            ", ".join(_flags(found)),
        ]
        for row, found in enumerate(escape.points)
    ]
    blocks = [
        heading + ("\nSIMULATED: no sample was measured." if summary.simulated else ""),
        _aligned([header, *rows]),
        "In brackets: 95 % intervals, which take the capacitance as exact.",
    ]
    if len(escape.points) == 1 and len(escape.points[0].rates.current):
        blocks.append(_rates(escape.points[0]))
    return "\n\n".join([*blocks, *_findings(escape.points)])


def _with_interval(estimate: Estimate | None, unit: str) -> str:
    if estimate is None:
        return MISSING
    if not estimate.se:
        return quantity(estimate.value, unit, 6)
    low, high = estimate.ci95
    (value, *ends), unit = in_step_with((high - low) / 2, unit, estimate.value, low, high)
    return f"{value} {unit} ({' to '.join(ends)})"


def _flags(found: EscapePoint) -> list[str]:
    if found.failure:
        return [found.failure.code]
    short = [] if found.point.status == "ok" else [found.point.status]
    return [*short, *(warning.code for warning in found.warnings)]


def _rates(found: EscapePoint) -> str:
    measured = found.rates
    rows = [
        [quantity(current, digits=6), f"{rate:.4g} ({low:.4g} to {high:.4g})"]
        for current, rate, low, high in zip(
            measured.current, measured.rate, measured.low, measured.high, strict=True
        )
    ]
    return _aligned([["current", "escape rate, 1/s"], *rows])


def _findings(points: Sequence[EscapePoint]) -> Iterator[str]:
    """Each code once, in the words of the first point that has it."""
    rows: dict[str, list[int]] = {}
    words: dict[str, str] = {}
    for row, found in enumerate(points):
        for finding in filter(None, (found.failure, *found.warnings)):
            rows.setdefault(finding.code, []).append(row)
            words.setdefault(finding.code, finding.message)
    for code, (first, *rest) in rows.items():
        where = f" at point {first}" if len(points) > 1 else ""
        where += f" and {len(rest)} more" if rest else ""
        yield textwrap.fill(f"{code}{where}: {words[code]}", 96, subsequent_indent="  ")


def _aligned(rows: list[list[str]]) -> str:
    rows = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
