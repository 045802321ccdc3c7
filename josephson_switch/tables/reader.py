"""From a table's file to counts."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from josephson_switch.errors import InputError
from josephson_switch.stats.counts import Counts
from josephson_switch.tables.cells import Layout
from josephson_switch.tables.columns import NO_COLUMN, assign_columns, is_export
from josephson_switch.tables.currents import read_currents
from josephson_switch.tables.decimals import find_decimal_mark
from josephson_switch.tables.groups import Groups, group_rows, numeric_settings, pooling_column
from josephson_switch.tables.headings import Heading, Role
from josephson_switch.tables.numbers import read_answers
from josephson_switch.tables.opening import Found, open_table
from josephson_switch.tables.outcomes import read_outcomes
from josephson_switch.tables.rows import Column, Mask, read_columns
from josephson_switch.tables.selection import select_rows
from josephson_switch.tables.source import listed
from josephson_switch.tables.times import read_seconds, read_times

_MEASURED: tuple[Role, ...] = ("current", "pulses", "switches", "probability", "time", "duration")
_SPARE = "spare "
_MOST_SPARE_COLUMNS = 50
_MOST_SPARE_CELLS = 5_000_000


@dataclass(frozen=True, slots=True)
class Curve:
    """The rows that share their values in the columns of `by`."""

    settings: Mapping[str, float]
    counts: Counts
    pooled_over: str | None = None  # the heading of a column that splits these into more sweeps


@dataclass(frozen=True, slots=True)
class Table:
    counts: Counts  # every row, in the order of the file
    unit: str  # "A", or empty where the currents are the table's own numbers
    simulated: bool
    notes: tuple[str, ...]  # how the table was read, and what was assumed or left out
    curves: tuple[Curve, ...] = ()  # without `by`, one that holds every row
    axes: Mapping[str, str] = field(default_factory=dict)  # each setting's SI unit
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of settings 1, 2, …


def read_table(
    path: str | os.PathLike[str],
    *,
    current: str | int | None = None,
    pulses: str | int | None = None,
    switches: str | int | None = None,
    probability: str | int | None = None,
    time: str | int | None = None,
    pulses_per_row: int | None = None,
    percent: bool = False,
    unit: str | None = None,
    point: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    by: str | int | Sequence[str | int] | None = None,
    bias_resistance: float | str | None = None,
    sheet: str | None = None,
    along: str | None = None,
) -> Table:
    """The keywords are the options of `jswitch fit`. Columns go by name, or by number from 1.

    Raises InputError for a table that cannot be read in exactly one way.
    """
    named = {
        "current": current, "pulses": pulses, "switches": switches, "probability": probability,
        "time": time,
    }  # fmt: skip
    wanted = {role: str(name) for role, name in named.items() if name is not None}
    _check_options(wanted, pulses_per_row)
    if pulses_per_row is not None:
        wanted["pulses"] = NO_COLUMN
    if wanted.get("time") == NO_COLUMN:
        wanted["duration"] = NO_COLUMN
    if percent:
        wanted["switches"] = wanted.get("switches", NO_COLUMN)

    def read(found: Found) -> Table:
        source, layout, spare = found.source, found.layout, _spare_columns(found)
        columns = read_columns(source, found.text, layout, found.headings | spare, optional=spare)
        columns = select_rows(columns, None if point is None else str(point), is_export(layout))
        if percent and "probability" not in columns:
            raise InputError(
                "--percent describes probabilities. Use --probability, not --switches."
            )
        measured: dict[str, Column] = {role: columns[role] for role in _MEASURED if role in columns}
        mark = find_decimal_mark(measured | numeric_settings(columns), layout.separator, decimal)
        currents, written_unit = read_currents(columns["current"], mark, unit, bias_resistance)
        counts = Counts(
            currents,
            *read_outcomes(columns, mark, pulses_per_row, percent),
            read_times(columns["time"], columns.get("date"), mark) if "time" in columns else None,
            read_seconds(columns["duration"], mark) if "duration" in columns else None,
        )
        if not (fired := _fired_rows(counts, columns["current"])).all():
            counts, columns = counts[fired], {key: one.only(fired) for key, one in columns.items()}
        groups = group_rows(columns, mark)
        simulated = "simulated" in columns and bool(read_answers(columns["simulated"]).any())
        notes = (_account(len(counts), layout, columns, written_unit), *source.notes)
        curves, si = _curves(counts, groups, columns), "A" if written_unit else ""
        return Table(counts, si, simulated, notes, curves, groups.axes, groups.labels)

    names = [str(by)] if isinstance(by, str | int) else [str(name) for name in by or ()]
    assign = partial(assign_columns, wanted=wanted, by=names, in_volts=bias_resistance is not None)
    return open_table(path, wanted, assign, read, encoding=encoding, sheet=sheet, along=along)


def _check_options(wanted: Mapping[str, str], pulses_per_row: int | None) -> None:
    if "switches" in wanted and "probability" in wanted:
        raise InputError("--switches and --probability say the same thing twice. Give one.")
    if pulses_per_row is not None and "pulses" in wanted:
        raise InputError("--pulses and --pulses-per-row say the same thing twice. Give one.")
    if pulses_per_row is not None and not (1 <= pulses_per_row <= 1e15 and pulses_per_row % 1 == 0):
        raise InputError(f"--pulses-per-row: {pulses_per_row} is not a count. Write it like 1000.")


def _spare_columns(found: Found) -> dict[str, Heading]:
    """Those that are searched for a setting which changes from sweep to sweep."""
    if is_export(found.layout):  # its points say that
        return {}
    room = min(_MOST_SPARE_COLUMNS, _MOST_SPARE_CELLS // (found.text.count("\n") or 1))
    spare = [one for one in found.layout.headings if one not in found.headings.values()]
    return {f"{_SPARE}{heading.position}": heading for heading in spare[:room]}


def _curves(counts: Counts, groups: Groups, columns: Mapping[str, Column]) -> tuple[Curve, ...]:
    others = [one for key, one in columns.items() if key.startswith(_SPARE) or key == "point"]
    curves = []
    for settings, rows in zip(groups.settings, groups.rows, strict=True):
        own = counts[rows] if settings else counts
        column = pooling_column(own, rows, others)
        heading = (column.heading.text or str(column.heading.position + 1)) if column else None
        curves.append(Curve(settings, own, heading))
    return tuple(curves)


def _fired_rows(counts: Counts, column: Column) -> Mask:
    totals = (counts.current, counts.pulses, counts.switches)
    if len(counts) > 3 and all(abs(2 * x[-1] - x.sum()) < 1e-9 * abs(x.sum()) for x in totals):
        raise column.error(
            len(counts) - 1,
            "is the sum of the rows above, and so are the counts beside it. Delete this row of "
            "totals, or begin it with #.",
        )
    unfired = counts.pulses == 0
    if unfired.all():
        raise column.source.error(
            "no row has any pulses. Check that --pulses names the right column."
        )
    if unfired.any():
        lines = column.source.at(column.lines[unfired].tolist())
        column.source.notes.append(f"Rows without pulses were left out: {lines}.")
    return np.asarray(~unfired)


def _account(rows: int, layout: Layout, columns: Mapping[str, Column], unit: str) -> str:
    kind = "voltage" if unit.endswith("V") else "current"
    read = [f"{kind}{f' in {unit}' if unit else ''} from {columns['current'].heading.label}"]
    read += [
        f"{role} from {columns[role].heading.label}"
        for role in _MEASURED
        if role in columns and role not in ("current", "duration")
    ]
    taken = [column.heading for key, column in columns.items() if not key.startswith(_SPARE)]
    others = [other.label for other in layout.headings if other.text and other not in taken]
    ignored = f" Not used: {listed(others)}." if others else ""
    return f"Read {rows:,} row{'s' * (rows != 1)}: {', '.join(read)}.{ignored}"
