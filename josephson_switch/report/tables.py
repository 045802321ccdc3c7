"""The tables of the report and of notebooks, as plain text; the templates escape it."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from josephson_switch.campaign.settings import Campaign
from josephson_switch.records.run import Event, Run
from josephson_switch.report.verdict import along_axes
from josephson_switch.report.wording import (
    MISSING,
    TRIALS,
    assumptions,
    code_text,
    effort,
    error_text,
    estimate_cells,
    named_estimates,
    settings_text,
)
from josephson_switch.summary import Finding, PointSummary, Summary
from josephson_switch.support.formatting import duration, quantity, setting_text

_MOST_EVENTS = 300
_MOST_POINTS_NAMED = 20
_LONGEST_MESSAGE = 2000


@dataclass(frozen=True, slots=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    points: Sequence[int] = ()  # the one that each row opens, in the page's data


@dataclass(frozen=True, slots=True)
class FindingGroup:
    """All points with one code, and the words of the first."""

    code: str
    fatal: bool
    count: int
    points: Sequence[int]  # the first few
    message: str
    by_chance: bool = False


def estimates_table(point: PointSummary) -> Table:
    titles = {"midpoint": "Midpoint", "width": "Width, 10 to 90 %"}
    rows = [
        (titles.get(name, name), *estimate_cells(estimate, unit), error_text(estimate, unit))
        for name, estimate, unit in named_estimates(point)
    ]
    if point.wander is not None:
        rows.append(("Wander, RMS", quantity(point.wander, point.unit, 2), MISSING, MISSING))
    note = effort(point.pulses, point.bursts)
    note += f", of which {len(point.set_aside):,} not used." if point.set_aside else "."
    if point.shape == "measured":
        note += " The midpoint and width are read from the measured curve."
    note += f" a and b belong to the fit P = F(a·I + b), with F {point.link}."
    if not point.readout.perfect:
        note += (
            f" False counts {100 * point.readout.false_rate:.3g} %, "
            f"missed counts {100 * point.readout.miss_rate:.3g} %."
        )
    note = " ".join([note, *assumptions([point])])
    return Table(("", "Estimate", "95 % interval", "Standard error"), rows, note)


def points_table(summary: Summary, most: int, first_row: int = 0) -> Table:
    """A row for each point; past `most`, the doubtful ones and an even sample of the rest."""
    points, note = summary.judged_points(), ""
    shown: Sequence[int] = range(len(points))
    if len(points) > most:
        doubtful = [row for row in shown if points[row].warnings or points[row].status != "ok"]
        chosen = set(_spread(doubtful, most // 2))
        shown = sorted(chosen.union(_spread(shown, most - len(chosen))))
        note = (
            f"{len(shown):,} of {len(points):,} points: doubtful ones, and an even sample. "
            "jswitch show --json and jswitch export give them all."
        )
    read = list({name: None for row in shown for name in points[row].readings})
    header = ["Point", *summary.axes, *(f"{name}, read" for name in read)]
    header += ["Midpoint", "95 % interval", "Width", "95 % interval", TRIALS.capitalize(), "Status"]
    has_copies = any(point.copied_from for point in points)
    header += ["Measured in"] * has_copies
    rows = []
    for row in shown:
        point = points[row]
        rows.append(
            [
                str(row),
                *(_setting(point.settings, name, summary) for name in summary.axes),
                *(_setting(point.readings, name, summary) for name in read),
                *estimate_cells(point.midpoint, point.unit),
                *estimate_cells(point.width, point.unit),
                f"{point.pulses:,}",
                status_cell(point),
                *[point.copied_from or "this run"] * has_copies,
            ]
        )
    note = " ".join([note, *assumptions(points)]).strip()
    return Table(header, rows, note, [first_row + row for row in shown])


def status_cell(point: PointSummary) -> str:
    findings = filter(None, (point.failure, *point.warnings))
    return ", ".join([point.status, *map(code_text, findings)])


def comparisons_table(summary: Summary, most: int) -> Table:
    results = along_axes(summary)
    rows = [
        (settings_text(found.settings, summary.axes) or "All", found.message)
        for found in results[:most]
    ]
    cut = [f"The first {most}. jswitch show --json gives them all."] * (len(results) > most)
    return Table((), rows, " ".join([*cut, *summary.caveats]))


def finding_groups(points: Sequence[PointSummary]) -> list[FindingGroup]:
    """Failures first, and last the warnings that chance explains."""
    by_code: dict[tuple[bool, bool, str], dict[int, list[str]]] = {}
    for row, point in enumerate(points):
        findings: list[tuple[bool, Finding]] = [(False, found) for found in point.warnings]
        for fatal, found in findings + ([(True, point.failure)] if point.failure else []):
            key = (fatal, found.by_chance, found.code)
            by_code.setdefault(key, {}).setdefault(row, []).append(found.message)
    return [
        FindingGroup(
            code,
            fatal,
            len(messages),
            list(messages)[:_MOST_POINTS_NAMED],
            " ".join(next(iter(messages.values()))),
            by_chance,
        )
        for (fatal, by_chance, code), messages in sorted(
            by_code.items(), key=lambda item: (not item[0][0], item[0][1])
        )
    ]


def events_table(events: Sequence[Event]) -> Table:
    note = ""
    if len(events) > _MOST_EVENTS:
        half = _MOST_EVENTS // 2
        note = f"The first and last {half} of {len(events):,} events. The record holds them all."
        events = [*events[:half], *events[-half:]]
    rows = [(duration(e.time), e.kind, e.message[:_LONGEST_MESSAGE]) for e in events]
    return Table(("Time", "Kind", "What happened"), rows, note)


def instruments_table(run: Run) -> Table:
    rows = [
        (
            role,
            str(found.get("identity", MISSING)),
            "; ".join(f"{key} = {text}" for key, text in _flat(found.get("settings") or {})),
        )
        for role, found in run.instruments.items()
    ]
    return Table(("Role", "Identity", "Settings"), rows)


def settings_table(run: Run) -> Table:
    """What was in force, defaults included."""
    origin = [
        ("Began (UTC)", run.started),
        ("Seed", str(run.seed)),
        ("Software", f"josephson-switch {run.version}"),
    ]
    return Table((), [*_campaign_rows(run.campaign), *origin])


def _campaign_rows(campaign: Campaign) -> Iterator[tuple[str, str]]:
    def percent(share: float) -> str:
        return f"{100 * share:.6g} %"

    def exact(value: float, unit: str = "A") -> str:
        return setting_text(value, unit, 8)

    rig, pulse, search, stop = campaign.rig, campaign.pulse, campaign.search, campaign.stop
    wiring = [rig.kind]
    if rig.bias_resistance:
        wiring.append(f"bias resistor {exact(rig.bias_resistance, 'Ω')}")
    if rig.attenuation:
        wiring.append(f"attenuation {exact(rig.attenuation, 'dB')}")
    yield "Rig", ", ".join(wiring)
    swept = {axis.kind for axis in campaign.sweep}
    times = (
        f"{name} {'swept' if f'pulse_{name}' in swept else exact(seconds, 's')}"
        for name, seconds in (
            ("width", pulse.width),
            ("period", pulse.period),
            ("edge", pulse.edge),
        )
        if seconds
    )
    yield "Pulse", ", ".join(times)
    yield "Current limit", exact(campaign.max_current)
    yield "Model", campaign.model
    ends = " to ".join(map(exact, search.interval))
    yield "Search", f"{search.method}, {ends}, pulses {search.pulses or 'auto'}"
    if search.method != "grid":
        yield "Follow-up", f"{campaign.criterion}, {campaign.follow_up.schedule}"
    rules = (
        stop.width_precision and f"width to {percent(stop.width_precision)}",
        stop.midpoint_precision and f"midpoint to {exact(stop.midpoint_precision)}",
        stop.max_pulses and f"at most {stop.max_pulses:,} pulses",
        stop.max_time and f"at most {duration(stop.max_time)}",
    )
    yield "Stop", ", ".join(str(rule) for rule in rules if rule)
    rates = campaign.readout
    if isinstance(rates, str):
        yield "Readout", rates
    elif rates.check and campaign.measures_shape:
        yield "Readout", "checked during the run"
    else:
        yield "Readout", f"{percent(rates.false_rate)} false, {percent(rates.miss_rate)} missed"
    for axis in campaign.sweep:
        low, high = (exact(end(axis.values), axis.unit) for end in (min, max))
        yield f"Axis {axis.name}", f"{len(axis.values):,} values, {low} to {high}"


def _setting(values: Mapping[str, float], name: str, summary: Summary) -> str:
    return setting_text(values[name], summary.unit_of(name)) if name in values else MISSING


def _spread(rows: Sequence[int], most: int) -> Sequence[int]:
    if len(rows) <= most:
        return rows
    return [rows[round(step * (len(rows) - 1) / (most - 1))] for step in range(most)]


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield f"{prefix}{key}", text
