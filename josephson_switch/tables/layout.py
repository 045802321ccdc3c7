"""Where a table's header and rows are among its lines, and what separates the cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from josephson_switch.tables import units
from josephson_switch.tables.headings import Heading, Role
from josephson_switch.tables.source import Source, quoted

SPACE = " "
# "#N/A" and its kind are a spreadsheet's errors, in a row of data.
COMMENT = r"[ \t]*(?:#(?!N/?[AV]\b|[A-Z/0]+[!?]|#{2,}[,;\t])|%|//|!|```)"
_COMMENT_MARK = re.compile(rf"{COMMENT}[#%]*")
_SEPARATORS = ("\t", ";", "|", ",", SPACE)
_LINES_SEARCHED = 2000
_LONGEST_LINE = 50_000
_RULE = re.compile(r"[\s,;|:+\"]*(?:[-=_*]{3}[-=_*\s,;|:+\"]*)?")
_VALUE = re.compile(
    r"[-+−]?[.,]?\d(?:[\d.,'’:/\xa0\u202f]*\d)?\.?(?:e[-+−]?\d+)?\s?(?:[^\W\d]{1,3}|%)?"
    r"|true|false|yes|no|nan",
    re.IGNORECASE,
)
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]{0,40}[)\]]|\s+/\s+\S+)?|\S+')
_Reading = tuple[str, list[str]]  # a separator, and the cells that it gives


@dataclass(frozen=True, slots=True)
class Layout:
    separator: str
    headings: tuple[Heading, ...]
    header_line: int | None  # from 1
    lines_above: int  # the rows begin after this many


def is_blank(line: str) -> bool:
    """Nothing but spaces, separators or a ruled line."""
    return _RULE.fullmatch(line) is not None


def looks_like_row(line: str, separator: str) -> bool:
    return _count_values(_split(line, separator)) >= 2


def header_in(line: str, width: int) -> tuple[Heading, ...] | None:
    """The headings, if `line` is the header of a table of counts with `width` columns."""
    for _, cells in _header_readings(line[:_LONGEST_LINE]):
        if len(cells) == width and _names_the_counts(cells, {}) and _is_mostly_names([("", cells)]):
            return _headings(cells)
    return None


def find_layout(source: Source, text: str, wanted: Mapping[Role, str]) -> Layout:
    """`wanted` holds the columns that the user named."""
    head = text[: _LINES_SEARCHED * 2000].split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    lines = {
        number: line[:_LONGEST_LINE] for number, line in enumerate(head, 1) if not is_blank(line)
    }
    layout = _by_header(lines, wanted) or _by_rows(lines)
    if layout is None:
        first = next(iter(lines), None)
        raise source.error(
            f"no table of numbers begins here{f' ({quoted(lines[first])})' if first else ''} or "
            f"in the first {_LINES_SEARCHED:,} lines. A table has a row for each current, with "
            "commas, semicolons, tabs or spaces between current, pulses and switches.",
            first,
        )
    _account_for_titles(source, lines, layout)
    return _with_unit_row(source, lines, layout)


def _split(line: str, separator: str) -> list[str]:
    """The cells of one line, without empty ones at its end."""
    if separator == SPACE:
        line = line.replace("\t", SPACE).strip()
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count_values(cells: Sequence[str]) -> int:
    return sum(len(cell) < 60 and _VALUE.fullmatch(cell) is not None for cell in cells)


def _row_separator(line: str) -> str | None:
    """The separator that makes most of `line` numbers, if any does."""

    def share(separator: str) -> float:
        cells = [cell for cell in _split(line, separator) if cell]
        values = _count_values(cells)
        return values / len(cells) if values >= 2 else 0.0

    best = max(_SEPARATORS, key=share)
    return best if share(best) >= 0.5 and not _COMMENT_MARK.match(line) else None


def _header_readings(line: str) -> list[_Reading]:
    """The ways to cut `line` into headings, each with its separator."""
    commented, line = _COMMENT_MARK.match(line), _uncommented(line)
    readings = [(separator, _split(line, separator)) for separator in _SEPARATORS[:-1]]
    if commented and line.startswith("\t"):  # the tab may only set the mark off
        readings.append(("\t", _split(line[1:], "\t")))
    readings.append((SPACE, [word.strip('"') for word in _WORD_WITH_UNIT.findall(line)]))
    readings.append((SPACE, re.split(r"\s{2,}", line.strip())))
    return [(separator, cells) for separator, cells in readings if len(cells) >= 2]


def _headings(cells: Sequence[str]) -> tuple[Heading, ...]:
    return tuple(Heading.parse(position, cell) for position, cell in enumerate(cells))


def _names_the_counts(cells: Sequence[str], wanted: Mapping[Role, str]) -> bool:
    headings = _headings(cells)
    roles = {meaning[0] for heading in headings if (meaning := heading.meaning)}
    for role, name in wanted.items():
        if not name.isdecimal() and any(heading.is_called(name) for heading in headings):
            roles.add(role)
    return "current" in roles and bool(roles & {"pulses", "switches", "probability"})


def _by_header(lines: Mapping[int, str], wanted: Mapping[Role, str]) -> Layout | None:
    """By the last line above the numbers that names the columns. A title may name them too."""
    header, commented = 0, True
    readings: list[_Reading] = []
    for number, line in lines.items():
        is_comment = _COMMENT_MARK.match(line) is not None
        best = _row_separator(line)
        if header and not is_comment:
            own = next((reading[0] for reading in readings if _is_row_under(line, *reading)), None)
            if separator := (best or own) if own in (None, SPACE) else own:
                if layout := _matched(header, commented, readings, line, separator):
                    return layout
                header, commented = 0, True
        if best or (is_comment and not commented):
            continue
        named = [found for found in _header_readings(line) if _names_the_counts(found[1], wanted)]
        if named and (not (header and is_comment) or _is_mostly_names(named)):
            header, readings, commented = number, named, is_comment
    if commented:
        return None
    return Layout(readings[0][0], _headings(readings[0][1]), header, header)


def _is_row_under(line: str, separator: str, names: Sequence[str]) -> bool:
    cells = _split(line, separator)
    return _count_values(cells) >= (1 if len(cells) == len(names) and separator != SPACE else 2)


def _is_mostly_names(readings: Sequence[_Reading]) -> bool:
    """False for a sentence that happens to mention currents and switches."""
    return any(
        2 * sum(heading.meaning is not None for heading in _headings(cells)) > len(cells)
        for _, cells in readings
    )


def _matched(
    header: int, commented: bool, readings: Sequence[_Reading], row: str, separator: str
) -> Layout | None:
    """The reading of the header that suits the first row; None if it was only a title."""
    own = [cells for between, cells in readings if between == separator]
    if separator == "\t" and own and ("\t\t" in row.strip() or "" in own[0][1:]):
        names = [cell for cell in own[0] if cell]
        if len(names) == len(row.split()):  # tabs that only line the columns up
            return Layout(SPACE, _headings(names), header, header)
    width = len(_split(row, separator))
    # A header typed by hand, as numpy.savetxt takes it, may have a separator of its own.
    others = [cells for _, cells in readings] if commented or not own else []
    fitting = [cells for cells in own + others if len(cells) == width]
    sentence = separator == SPACE and not _is_mostly_names(readings)
    if not fitting and (not own or sentence):
        return None
    return Layout(separator, _headings((fitting or own)[0]), header, header)


def _by_rows(lines: Mapping[int, str]) -> Layout | None:
    """By the first line of numbers, under a header with unknown names or under none."""
    above: list[int] = []
    for number, line in lines.items():
        if separator := _row_separator(line):
            width = len(_split(line, separator))
            for header in _header_candidates(lines, above, separator):
                for between, cells in _header_readings(lines[header]):
                    if between == separator and len(cells) == width and not _count_values(cells):
                        return Layout(separator, _headings(cells), header, header)
            return Layout(separator, _headings([""] * width), None, number - 1)
        above.append(number)
    return None


def _header_candidates(lines: Mapping[int, str], above: list[int], separator: str) -> list[int]:
    if len(above) > 1 and _is_unit_row(_split(_uncommented(lines[above[-1]]), separator)):
        return above[-2:]
    return above[-1:]


def _uncommented(line: str) -> str:
    mark = _COMMENT_MARK.match(line)
    return line[mark.end() :] if mark else line


def _is_unit_row(cells: Sequence[str]) -> bool:
    keys = [units.unit_key(cell) for cell in cells]
    known = any(key in (*units.CURRENT, *units.TIME, *units.PROBABILITY) for key in keys)
    dashes = not any(keys) and "1" not in cells
    numbers = any(re.match(r"[-+.]?\d", cell) and cell != "1" for cell in cells)
    return (known or dashes) and not numbers and "NA" not in cells  # R's missing value is no nA


def _with_unit_row(source: Source, lines: Mapping[int, str], layout: Layout) -> Layout:
    """Takes in a row of units under the header."""
    below = next((number for number in lines if number > layout.lines_above), None)
    if layout.header_line is None or below is None:
        return layout
    cells = _split(_uncommented(lines[below]), layout.separator)
    headings = list(layout.headings)
    if not _is_unit_row(cells) or len(cells) > len(headings):
        return layout
    if layout.separator == SPACE and len(cells) < len(headings):
        if _COMMENT_MARK.match(lines[below]):
            return layout
        raise source.error(
            f"{quoted(lines[below])} has fewer units than there are columns, so they cannot be "
            "matched. Write - under each column that has none.",
            below,
        )
    for position, cell in enumerate(cells):
        heading, unit = headings[position], units.unit_key(cell)
        if unit and units.unit_key(heading.unit) not in ("", unit):
            raise source.error(
                f"the unit {quoted(cell)} contradicts the heading of {heading}. Correct one.", below
            )
        if unit:
            headings[position] = replace(heading, unit=cell.strip("()[]"))
    return replace(layout, headings=tuple(headings), lines_above=below)


def _account_for_titles(source: Source, lines: Mapping[int, str], layout: Layout) -> None:
    top = layout.header_line or layout.lines_above + 1
    titles = [n for n, line in lines.items() if n < top and not _COMMENT_MARK.match(line)]
    for number in titles:
        cells = _split(lines[number], layout.separator)
        if _count_values(cells) == len(cells) == len(layout.headings):
            raise source.error(
                f"{quoted(lines[number])} looks like a row of counts, but stands above the header "
                f"on line {top}. Move it below, or begin it with # to leave it out.",
                number,
            )
    if titles:
        span = f"Line {titles[0]}" if len(titles) == 1 else f"Lines {titles[0]} to {titles[-1]}"
        source.notes.append(f"{span}, above the table, left out: {quoted(lines[titles[0]])}.")
