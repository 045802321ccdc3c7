"""From a table's file to counts."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from josephson_switch.errors import InputError
from josephson_switch.stats.counts import Array, Counts
from josephson_switch.support.formatting import scale_for
from josephson_switch.tables import units
from josephson_switch.tables.columns import NO_COLUMN, assign_columns, is_export
from josephson_switch.tables.decimals import MARKS, DecimalMark, find_decimal_mark
from josephson_switch.tables.headings import Role
from josephson_switch.tables.layout import Layout, find_layout
from josephson_switch.tables.numbers import in_si, read_answers, read_numbers
from josephson_switch.tables.outcomes import read_outcomes
from josephson_switch.tables.rows import Column, read_columns
from josephson_switch.tables.selection import select_rows
from josephson_switch.tables.source import Source, listed, on_lines, quoted
from josephson_switch.tables.times import read_seconds, read_times

_MEASURED: tuple[Role, ...] = ("current", "pulses", "switches", "probability", "time", "duration")


@dataclass(frozen=True, slots=True)
class Table:
    counts: Counts  # in the order of the file
    unit: str  # "A", or empty where the currents are the table's own numbers
    simulated: bool
    notes: tuple[str, ...]  # how the table was read, and what was assumed or left out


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
) -> Table:
    """The keywords are the options of `jswitch fit`. Columns go by name, or by number from 1.

    Raises InputError for a table that cannot be read in exactly one way.
    """
    named: dict[Role, str | int | None] = {
        "current": current, "pulses": pulses, "switches": switches, "probability": probability,
        "time": time,
    }  # fmt: skip
    wanted = {role: str(name) for role, name in named.items() if name is not None}
    _check_options(wanted, pulses_per_row, unit, decimal)
    if pulses_per_row is not None:
        wanted["pulses"] = NO_COLUMN
    if wanted.get("time") == NO_COLUMN:
        wanted["duration"] = NO_COLUMN
    if percent:
        wanted["switches"] = wanted.get("switches", NO_COLUMN)

    source = Source(Path(path))
    text = source.read(encoding)
    layout = find_layout(source, text, wanted)
    columns = read_columns(source, text, layout, assign_columns(source, layout, wanted))
    del text
    columns = select_rows(columns, None if point is None else str(point), is_export(layout))
    if percent and "probability" not in columns:
        raise InputError("--percent describes probabilities. Use --probability, not --switches.")

    measured = {role: columns[role] for role in _MEASURED if role in columns}
    if decimal:
        mark = DecimalMark(MARKS[decimal], "as --decimal says", stated=True)
    else:
        mark = find_decimal_mark(measured, layout.separator)
    currents, written_unit = _currents(columns["current"], mark, unit)
    counts = Counts(
        currents,
        *read_outcomes(columns, mark, pulses_per_row, percent),
        start=read_times(columns["time"], columns.get("date"), mark) if "time" in columns else None,
        duration=read_seconds(columns["duration"], mark) if "duration" in columns else None,
    )
    counts = _measurements_only(counts, columns["current"])
    simulated = "simulated" in columns and bool(read_answers(columns["simulated"]).any())
    account = _account(len(counts), layout, columns, written_unit)
    return Table(counts, "A" if written_unit else "", simulated, (account, *source.notes))


def _check_options(
    wanted: Mapping[Role, str], pulses_per_row: int | None, unit: str | None, decimal: str | None
) -> None:
    if "switches" in wanted and "probability" in wanted:
        raise InputError("--switches and --probability say the same thing twice. Give one.")
    if pulses_per_row is not None and "pulses" in wanted:
        raise InputError("--pulses and --pulses-per-row say the same thing twice. Give one.")
    if pulses_per_row is not None and not (1 <= pulses_per_row <= 1e15 and pulses_per_row % 1 == 0):
        raise InputError(f"--pulses-per-row: {pulses_per_row} is not a count. Write it like 1000.")
    if unit is not None and units.unit_key(unit) not in ("", *units.CURRENT):
        raise InputError(
            f"--unit: {quoted(unit)} is not a unit of current. Use A, mA, uA, nA or pA, or none to "
            "fit the table's own numbers."
        )
    if decimal is not None and decimal not in MARKS:
        raise InputError(f"--decimal: {quoted(decimal)} is not a decimal mark. Use point or comma.")


def _currents(column: Column, mark: DecimalMark, option: str | None) -> tuple[Array, str]:
    """The currents, in SI if they have a unit, and the unit in which they were written."""
    source, heading = column.source, column.heading
    written, given = units.unit_key(heading.unit), units.unit_key(option or "")
    if written and written not in units.CURRENT:
        if option is None:
            raise source.error(
                f"{quoted(heading.unit)}, the unit of {heading}, is not a known unit of current. "
                "Use --unit none to fit the numbers as they stand. If the letters are garbled, "
                "give the unit (--unit uA) or the file's --encoding."
            )
        if given and heading.unit.isascii():
            source.notes.append(f"As --unit says, {heading} was taken to be in {option}.")
        written = ""
    if given and written == "a" and heading.meaning is None and heading.text[-1].isalpha():
        written = ""  # "channel A" names no unit
    values, found = read_numbers(column, mark, units.CURRENT, written or given)
    if given and units.CURRENT[found] != units.CURRENT[given]:
        raise source.error(
            f"--unit {option} contradicts {heading}. Leave the option out, or correct the heading."
        )
    if option is not None and not given:
        return values, ""
    if not found:
        source.notes.append(
            f"No unit is given for {heading}, so results are in its own numbers; --unit names one."
        )
        return values, ""
    return in_si(values, units.CURRENT[found]), scale_for(float(units.CURRENT[found]), "A")[1]


def _measurements_only(counts: Counts, column: Column) -> Counts:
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
        lines = on_lines(column.lines[unfired].tolist())
        column.source.notes.append(f"Rows without pulses were left out: {lines}.")
        return counts[np.flatnonzero(~unfired)]
    return counts


def _account(rows: int, layout: Layout, columns: Mapping[Role, Column], unit: str) -> str:
    read = [f"current{f' in {unit}' if unit else ''} from {columns['current'].heading.label}"]
    read += [
        f"{role} from {columns[role].heading.label}"
        for role in _MEASURED
        if role in columns and role not in ("current", "duration")
    ]
    taken = [column.heading for column in columns.values()]
    others = [other.label for other in layout.headings if other.text and other not in taken]
    ignored = f" Not used: {listed(others)}." if others else ""
    return f"Read {rows:,} row{'s' * (rows != 1)}: {', '.join(read)}.{ignored}"
