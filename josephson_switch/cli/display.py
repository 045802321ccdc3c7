"""Results as text for people."""

from __future__ import annotations

from collections.abc import Iterator

from josephson_switch.cli.common import show
from josephson_switch.report import verdict
from josephson_switch.report.tables import finding_groups
from josephson_switch.report.wording import (
    SHORTFALLS,
    assumptions,
    code_text,
    effort,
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
    totals = [verdict.status_text(summary), effort(summary.pulses, summary.bursts)]
    if any(point.counts.duration is not None for point in summary.points):  # a table has no times
        totals.append(f"{duration(summary.bench_seconds)} on the bench")
    lines.append(f"{summary.name}: {', '.join(totals)}")
    lines += _sweep_lines(summary) if summary.axes else _point_lines(summary.points[0], False)
    if summary.error and not any(point.failure for point in summary.points[:1]):
        lines.append(summary.error)
    show("\n".join(lines))


def _paragraph(label: str, finding: Finding) -> str:
    return wrapped(f"{label} ({finding.code}): {finding.message}", hang=True)


def _point_lines(point: PointSummary, totals: bool = True) -> Iterator[str]:
    if totals:
        yield effort(point.pulses, point.bursts)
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
        yield SHORTFALLS["budget"]
    for warning in point.warnings:
        yield _paragraph("warning", warning)
    if point.failure:
        yield _paragraph("no curve", point.failure)


def _sweep_lines(summary: Summary) -> Iterator[str]:
    points = summary.judged_points()
    yield f"{summary.planned_points:,} points: {', '.join(verdict.tally_parts(summary).values())}"
    rows = [["point", *summary.axes, "midpoint", "95 % interval", "width", "95 % interval", ""]]
    for number, point in list(enumerate(points))[-_MOST_ROWS:]:
        remarks = [point.status] * (point.status != "ok") + [*map(code_text, point.warnings)]
        remarks += ["copied"] * bool(point.copied_from)
        rows.append(
            [
                str(number),
                *(setting_text(point.settings[name], unit) for name, unit in summary.axes.items()),
                *estimate_cells(point.midpoint, point.unit),
                *estimate_cells(point.width, point.unit),
                ", ".join(remarks),
            ]
        )
    has_remarks = any(row[-1] for row in rows)
    yield f"\n{aligned(row if has_remarks else row[:-1] for row in rows)}\n"
    if len(points) > _MOST_ROWS:
        yield f"These are the last {_MOST_ROWS} points; --json has them all."
    yield from assumptions(points)
    yield from (wrapped(sentence, hang=True) for sentence in verdict.origins(summary))
    for found in verdict.along_axes(summary)[:_MOST_ROWS]:
        place = settings_text(found.settings, summary.axes)
        yield wrapped(f"{place}: {found.message}" if place else found.message, hang=True)
    yield from (wrapped(caveat, hang=True) for caveat in summary.caveats)
    for found in verdict.sweep_warnings(summary):
        yield _paragraph("the whole sweep", Finding(found.code, found.message))
    for group in finding_groups(points):
        others = f" and {group.count - 1:,} more" if group.count > 1 else ""
        yield _paragraph(f"point {group.points[0]}{others}", Finding(group.code, group.message))
    if summary.folder and (remedy := verdict.remedy(summary, str(summary.folder))):
        yield from (wrapped(remedy[0]), remedy[1])
