"""The bursts of a run, and its points, as CSV."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from josephson_switch.records.replace import replacing
from josephson_switch.records.run import Run
from josephson_switch.summary import ESTIMATES, PointSummary, Summary, json_number

COLUMNS = ("point", "time_s", "duration_s", "current_A", "pulses", "switches", "used", "simulated")


def write_csv(run: Run, path: Path) -> None:
    summary = run.summary
    read = list({name: None for _, burst in run.bursts for name in burst.readings})
    unused = [frozenset(point.set_aside) for point in summary.points]

    def rows() -> Iterator[list[Any]]:
        written: Counter[int] = Counter()
        for point, burst in run.bursts:
            yield [
                point,
                burst.start,
                burst.duration,
                burst.current,
                burst.pulses,
                burst.switches,
                int(written[point] not in unused[point]),
                str(summary.simulated).lower(),
                *summary.points[point].settings.values(),
                *(burst.readings.get(name, "") for name in read),
            ]
            written[point] += 1

    _write(path, [*COLUMNS, *_axis_headings(summary, read)], rows())


def write_points_csv(run: Run, path: Path) -> None:
    """A row for each point that was begun. A number that does not exist is an empty cell."""
    summary = run.summary
    read = list({name: None for point in summary.points for name in point.readings})
    rows = [_point_cells(point) for point in summary.points]
    _write(
        path,
        ["point", *_axis_headings(summary, read), *rows[0]],
        (
            [number, *point.settings.values(), *map(point.readings.get, read), *cells.values()]
            for number, (point, cells) in enumerate(zip(summary.points, rows, strict=True))
        ),
    )


def _point_cells(point: PointSummary) -> dict[str, Any]:
    cells: dict[str, Any] = {"status": point.status}
    for name in ESTIMATES:
        found = getattr(point, name)
        numbers = (found.value, found.se, *found.ci95) if found else (None,) * 4
        unit = {"a": f"per_{point.unit}", "b": ""}.get(name, point.unit)
        for part, number in zip(("", "se", "low", "high"), numbers, strict=True):
            cells[_heading(name, part, unit)] = json_number(number)
    start = point.counts.start
    return cells | {
        "shape": point.shape if point.width else "",
        "false_rate": point.readout.false_rate,
        "miss_rate": point.readout.miss_rate,
        "pulses": point.pulses,
        "bursts": point.bursts,
        "time_s": float(start[0]) if start is not None and len(start) else None,
        "warnings": " ".join(dict.fromkeys(_heading(found.code) for found in point.warnings)),
        "error_code": point.failure and point.failure.code,
        "simulated": str(point.simulated).lower(),
        # An absolute path cannot begin a formula, but a cell that a separator splits off could.
        "copied_from": re.sub(r"[,;\x00-\x1f]", "_", point.copied_from or ""),
    }


def _write(path: Path, header: list[str], rows: Iterable[list[Any]]) -> None:
    encoding = "utf-8" if "".join(header).isascii() else "utf-8-sig"  # Excel needs the mark
    with (
        replacing(path) as draft,
        draft.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows(itertools.chain([header], rows))


def _axis_headings(summary: Summary, read: list[str]) -> list[str]:
    """The prefixes keep an axis's name from being taken for a fixed column, or for a formula."""
    units = {name: summary.unit_of(name) for name in read}
    return [*headings("set", summary.axes), *headings("read", units)]


def _heading(*parts: str) -> str:
    # A spreadsheet that splits on semicolons or tabs would begin a new cell inside a name.
    return re.sub(r"[^\w.-]", "_", "_".join(filter(None, parts)))


def headings(role: str, units: Mapping[str, str]) -> list[str]:
    """A distinct heading for each name, even where only their punctuation differs."""
    found: list[str] = []
    for name, unit in units.items():
        for number in itertools.count(1):
            heading = _heading(role, name, str(number) if number > 1 else "", unit)
            if heading not in found:
                break
        found.append(heading)
    return found
