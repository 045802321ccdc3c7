"""Which rows of an exported run belong to the curve that is asked for."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from josephson_switch.tables.headings import Role
from josephson_switch.tables.numbers import FIX_ROW, read_answers
from josephson_switch.tables.rows import Column, Mask
from josephson_switch.tables.source import listed, on_lines, quoted


def select_rows(
    columns: Mapping[Role, Column], point: str | None, exported: bool
) -> dict[Role, Column]:
    source = columns["current"].source
    if "point" in columns:
        columns = _only(columns, _rows_of_point(columns["point"], point, exported))
    elif point is not None:
        raise source.error("has no column called 'point' for --point to choose from. Leave it out.")
    if "used" in columns:
        column = columns["used"]
        used = read_answers(column)
        if not used.any():
            raise column.error(
                0,
                "marks the row as not used, and so is every other. Nothing is left to "
                "fit; set used to 1 in the rows that you trust.",
            )
        if not used.all():
            source.notes.append(
                f"Rows marked as not used were left out: {on_lines(column.lines[~used].tolist())}."
            )
        columns = _only(columns, used)
    return dict(columns)


def _only(columns: Mapping[Role, Column], keep: Mask) -> Mapping[Role, Column]:
    return columns if keep.all() else {role: column.only(keep) for role, column in columns.items()}


def _label(cell: str) -> str:
    """One spelling for 3, 3.0 and 03."""
    try:
        return f"{float(cell):.15g}"
    except ValueError:
        return cell.strip()


def _rows_of_point(column: Column, point: str | None, exported: bool) -> Mask:
    label_of = {cell: _label(cell) for cell in dict.fromkeys(column.cells)}
    labels = list(dict.fromkeys(label_of.values()))
    numbers_the_rows = len(labels) == len(column.cells) and not exported
    if point is None and (len(labels) == 1 or numbers_the_rows):
        return np.ones(len(column.cells), dtype=bool)
    if "" in labels:
        row = [label_of[cell] for cell in column.cells].index("")
        raise column.error(row, f"leaves open which curve the row belongs to. {FIX_ROW}")
    if point is None or _label(point) not in labels:
        problem = (
            f"holds {len(labels)} points" if point is None else f"has no point {quoted(point)}"
        )
        choices = listed([label if label.isdecimal() else quoted(label) for label in labels])
        raise column.source.error(
            f"{problem}. Each point is a curve of its own; choose one with --point: {choices}."
        )
    chosen = _label(point)
    return np.array([label_of[cell] == chosen for cell in column.cells])
