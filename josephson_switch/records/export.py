"""Every burst of a run, as CSV."""

from __future__ import annotations

import csv
from collections import Counter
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
        *(_heading("set", name, unit) for name, unit in summary.axes.items()),
        *(_heading("read", name, summary.axes.get(name, "")) for name in read),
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


def _heading(role: str, name: str, unit: str) -> str:
    # A spreadsheet that splits on semicolons or tabs would begin a new cell inside the name.
    plain = "".join(char if char.isalnum() or char in "_-." else "_" for char in name)
    return "_".join(filter(None, (role, plain, unit)))
