"""Every burst of a run, as CSV."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from josephson_switch.records.replace import replacing
from josephson_switch.records.run import Run

COLUMNS = ("point", "time_s", "duration_s", "current_A", "pulses", "switches", "used", "simulated")


def write_csv(run: Run, path: Path) -> None:
    summary = run.summary
    read = list({name: None for _, burst in run.bursts for name in burst.readings})
    # The prefixes keep an axis's name from being taken for a fixed column, or for a formula.
    header = [
        *COLUMNS,
        *headings("set", summary.axes),
        *headings("read", {name: summary.unit_of(name) for name in read}),
    ]
    encoding = "utf-8" if "".join(header).isascii() else "utf-8-sig"  # Excel needs the mark
    unused = [frozenset(point.set_aside) for point in summary.points]
    written: Counter[int] = Counter()
    with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        table = csv.writer(file)
        table.writerow(header)
        for point, burst in run.bursts:
            table.writerow(
                [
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
            )
            written[point] += 1


def headings(role: str, units: Mapping[str, str]) -> list[str]:
    """A distinct heading for each name, even where only their punctuation differs."""
    found: list[str] = []
    for name, unit in units.items():
        for number in itertools.count(1):
            parts = (role, name, str(number) if number > 1 else "", unit)
            # A spreadsheet that splits on semicolons or tabs would begin a new cell inside a name.
            heading = re.sub(r"[^\w.-]", "_", "_".join(filter(None, parts)))
            if heading not in found:
                break
        found.append(heading)
    return found
