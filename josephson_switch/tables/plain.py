"""Named columns as plain numbers, for a table that holds something other than counts."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from josephson_switch.tables.columns import named_columns
from josephson_switch.tables.decimals import DecimalMark, find_decimal_mark
from josephson_switch.tables.groups import Groups, group_rows, numeric_settings
from josephson_switch.tables.opening import Found, open_table
from josephson_switch.tables.rows import Column, read_columns
from josephson_switch.tables.selection import measured_rows


@dataclass(frozen=True, slots=True)
class PlainColumns:
    """Ready for `read_currents`, `read_counts` or `read_numbers`, which add to `notes`."""

    columns: Mapping[str, Column]
    mark: DecimalMark
    groups: Groups
    notes: list[str]


def read_plain(
    path: str | os.PathLike[str],
    wanted: Mapping[str, str],
    *,
    by: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    along: str | None = None,
) -> PlainColumns:
    """`wanted` maps options to columns. Rows with no value in the first are left out."""

    def read(found: Found) -> PlainColumns:
        every = read_columns(found.source, found.text, found.layout, found.headings)
        columns = measured_rows(every, every[next(iter(wanted))])
        named = {option: columns[option] for option in wanted}
        mark = find_decimal_mark(named | numeric_settings(columns), found.layout.separator, decimal)
        return PlainColumns(named, mark, group_rows(columns, mark), found.source.notes)

    assign = partial(named_columns, wanted=wanted, by=by)
    return open_table(path, wanted, assign, read, encoding=encoding, sheet=sheet, along=along)
