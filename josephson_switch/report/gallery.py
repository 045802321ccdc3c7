"""Which figures a run's report holds, each with its file name and caption."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from josephson_switch.errors import InputError, StorageError
from josephson_switch.report import history
from josephson_switch.report.band import FittedCurve
from josephson_switch.report.curve import curve_figure
from josephson_switch.report.figures import point_title, save_figure
from josephson_switch.report.grid import grid_axes
from josephson_switch.report.maps import map_figure
from josephson_switch.report.sweep import axis_figure, diode_figure, family_figure
from josephson_switch.summary import Summary


class Exhibit(NamedTuple):
    name: str  # for files; never users' text
    caption: str
    figure: Figure


def choose_point(summary: Summary, wanted: int | None) -> int | None:
    """The point shown in detail: the one asked for, else the latest that has a curve."""
    count = len(summary.points)
    if wanted is not None and not 0 <= wanted < count:
        held = f"points 0 to {count - 1}" if count > 1 else ("no point yet", "only point 0")[count]
        raise InputError(f"--point {wanted}: this run has {held}. Choose one, or leave it out.")
    if wanted is not None or not count:
        return wanted
    return next((row for row in reversed(range(count)) if summary.points[row].midpoint), count - 1)


def sweep_exhibits(summary: Summary) -> Iterator[Exhibit]:
    if len(summary.points) < 2:
        return
    moving = [(n, axis) for n, axis in enumerate(grid_axes(summary), 1) if axis.moves]
    if len(moving) > 1:
        caption = "Midpoint and width as maps. A blank cell has no estimate."
        if len(moving) > 2:
            caption += " The rows are up to four settings of the remaining axes."
        yield Exhibit("map", caption, map_figure(summary))
    for number, axis in moving:
        along = axis.name if axis.times is None else "time"
        caption = f"Midpoint and width against {along}, with 95 % intervals."
        yield Exhibit(f"axis-{number}", caption, axis_figure(summary, axis.name))
    if figure := diode_figure(summary):
        yield Exhibit(
            "diode", "The diode efficiency, (I₊ − |I₋|) / (I₊ + |I₋|), with 95 % intervals.", figure
        )
    caption = "S-curves from across the sweep, with their counts and 95 % error bars."
    yield Exhibit("curves", caption, family_figure(summary))


def point_exhibits(summary: Summary, index: int | None) -> Iterator[Exhibit]:
    if index is None:
        return
    point, title = summary.judged_points()[index], point_title(summary, index)
    prefix = f"point-{index}-" if summary.axes else ""
    yield Exhibit(
        f"{prefix}curve",
        "The S-curve. Bursts at one current are pooled. The band follows the quoted intervals, "
        "so it widens with them.",
        curve_figure(point, title),
    )
    if point.bursts:
        yield Exhibit(
            f"{prefix}search",
            "The search's path, and the bursts that followed it.",
            history.path_figure(point, title),
        )
    if curve := FittedCurve.of(point):
        yield Exhibit(
            f"{prefix}convergence",
            "Convergence: the fit to the bursts so far. Early fits can lie off the scale.",
            history.convergence_figure(curve, title),
        )
        yield Exhibit(
            f"{prefix}residuals",
            "Residuals against time. On a steady junction 95 % lie in the grey band. Drift moves "
            "both halves of the curve the same way; a changing width moves them apart.",
            history.residual_figure(curve, title),
        )


def save_exhibits(
    summary: Summary, point: int | None, folder: Path, formats: Sequence[str]
) -> list[Path]:
    index = choose_point(summary, point)
    return save_all(chain(sweep_exhibits(summary), point_exhibits(summary, index)), folder, formats)


def save_all(exhibits: Iterable[Exhibit], folder: Path, formats: Sequence[str]) -> list[Path]:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise StorageError(
            f"{folder}: cannot make this folder ({error.strerror}). Write the report somewhere "
            "else, with --to."
        ) from error
    saved = []
    for exhibit in exhibits:
        for kind in formats:
            saved.append(folder / f"{exhibit.name}.{kind}")
            save_figure(exhibit.figure, saved[-1])
    return saved
