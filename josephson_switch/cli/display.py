"""Results as text for people."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from josephson_switch.cli.common import show
from josephson_switch.report.wording import (
    assumptions,
    error_text,
    estimate_cells,
    named_estimates,
    settings_text,
)
from josephson_switch.summary import Finding, PointSummary, Summary
from josephson_switch.support.formatting import aligned, duration, setting_text, wrapped

SIMULATED = "SIMULATED: these numbers were not measured on a junction."
_MOST_ROWS = 120
_FORMULAS = {
    "cloglog": "P = 1 − exp(−exp(a·I + b))",
    "logit": "P = 1 / (1 + exp(−(a·I + b)))",
    "probit": "P = Φ(a·I + b), the normal distribution",
}


def print_point(point: PointSummary) -> None:
    show("\n".join([SIMULATED] * point.simulated + list(_point_lines(point))))


def print_summary(summary: Summary) -> None:
    lines = [SIMULATED] * summary.simulated
    lines.append(
        f"{summary.name}: {summary.status}, {summary.pulses:,} pulses in {summary.bursts:,} "
        f"bursts, {duration(summary.bench_seconds)} on the bench"
    )
    lines += _sweep_lines(summary) if summary.axes else _point_lines(summary.points[0], False)
    if summary.error and not any(point.failure for point in summary.points[:1]):
        lines.append(summary.error)
    show("\n".join(lines))


def _paragraph(label: str, finding: Finding) -> str:
    return wrapped(f"{label} ({finding.code}): {finding.message}", hang=True)


def _point_lines(point: PointSummary, totals: bool = True) -> Iterator[str]:
    if totals:
        yield f"{point.pulses:,} pulses in {point.bursts:,} bursts"
    rows = [
        [name, *estimate_cells(estimate, unit), error_text(estimate, unit)]
        for name, estimate, unit in named_estimates(point)
    ]
    if rows:
        yield f"\n{aligned([['', 'value', '95 % interval', 'standard error'], *rows])}\n"
        if point.shape == "measured":
            yield "The midpoint (50 %) and the width (10 to 90 %) are read from the measured curve."
        yield from assumptions([point])
        yield f"a and b belong to the model curve, {_FORMULAS[point.link]}."
    elif not point.failure:
        yield "The curve has not been found yet."
    if not point.readout.perfect:
        rates = point.readout
        yield f"readout: {rates.false_rate:.2%} false and {rates.miss_rate:.2%} missed counts"
    if point.status == "budget":
        yield "The budget ran out before the precision was reached."
    for warning in point.warnings:
        yield _paragraph("warning", warning)
    if point.failure:
        yield _paragraph("no curve", point.failure)


def _sweep_lines(summary: Summary) -> Iterator[str]:
    points = summary.points
    tally = Counter(point.status for point in points)
    yield f"{summary.planned_points} points: " + ", ".join(f"{n} {s}" for s, n in tally.items())
    rows = [["point", *summary.axes, "midpoint", "95 % interval", "width", "95 % interval", ""]]
    for number, point in list(enumerate(points))[-_MOST_ROWS:]:
        remarks = [point.status] * (point.status != "ok") + [w.code for w in point.warnings]
        rows.append(
            [
                str(number),
                *(setting_text(point.settings[name], unit) for name, unit in summary.axes.items()),
                *estimate_cells(point.midpoint, "A"),
                *estimate_cells(point.width, "A"),
                ", ".join(remarks),
            ]
        )
    has_remarks = any(row[-1] for row in rows)
    yield f"\n{aligned(row if has_remarks else row[:-1] for row in rows)}\n"
    if len(points) > _MOST_ROWS:
        yield f"These are the last {_MOST_ROWS} points; --json has them all."
    yield from assumptions(points)
    for found in summary.comparisons[:_MOST_ROWS]:
        place = settings_text(found.settings, summary.axes)
        yield wrapped(f"{place}: {found.message}" if place else found.message, hang=True)
    first: dict[str, tuple[int, Finding]] = {}
    seen: Counter[str] = Counter()
    for number, point in enumerate(points):
        for finding in filter(None, (*point.warnings, point.failure)):
            first.setdefault(finding.code, (number, finding))
            seen[finding.code] += 1
    for code, (number, finding) in first.items():
        others = f" and {seen[code] - 1} more" if seen[code] > 1 else ""
        yield _paragraph(f"point {number}{others}", finding)
