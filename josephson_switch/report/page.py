"""The report: one HTML page that holds its own figures and needs no network."""

from __future__ import annotations

import base64
import hashlib
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup

from josephson_switch.records.replace import replacing
from josephson_switch.records.run import Run
from josephson_switch.report import gallery, tables
from josephson_switch.report.files import figure_bytes
from josephson_switch.report.markup import render
from josephson_switch.report.wording import settings_text

REPORT_NAME = "report.html"
_MOST_POINT_ROWS = 1000
_BITMAP_DPI = 200  # of the layers that are too dense to stay vectors


class _Image(NamedTuple):
    name: str
    caption: str
    width: int
    height: int
    svg: str
    pdf: str


def write_report(run: Run, path: Path | None = None, point: int | None = None) -> Path:
    """Writes the page whole or not at all. `point` is the one shown in detail."""
    path = run.folder / REPORT_NAME if path is None else Path(path)
    with replacing(path) as draft:
        draft.write_text(report_html(run, point), encoding="utf-8", newline="\n")
    return path


def report_html(run: Run, point: int | None = None) -> str:
    summary = run.summary
    index = gallery.choose_point(summary, point)
    shown = None if index is None else summary.points[index]
    script = files("josephson_switch.report").joinpath("templates/page.js").read_text("utf-8")
    return render(
        "page.html",
        summary=summary,
        dry_run=run.dry_run,
        finished=sum(one.status != "unfinished" for one in summary.points),
        findings=tables.finding_groups(summary.points),
        sweep_images=[_image(exhibit) for exhibit in gallery.sweep_exhibits(summary)],
        points=tables.points_table(summary, _MOST_POINT_ROWS),
        comparisons=tables.comparisons_table(summary, _MOST_POINT_ROWS),
        index=index,
        point=shown,
        point_settings=shown and settings_text(shown.settings, summary.axes),
        point_findings=shown and tables.finding_groups([shown]),
        estimates=shown and tables.estimates_table(shown),
        point_images=[_image(exhibit) for exhibit in gallery.point_exhibits(summary, index)],
        settings=tables.settings_table(run),
        notes=run.campaign.notes,
        campaign_text=run.campaign.text,
        instruments=tables.instruments_table(run),
        events=tables.events_table(run.events),
        written=datetime.now(UTC).replace(microsecond=0),
        script=Markup(script),
        script_hash=Markup(_base64(hashlib.sha256(script.encode()).digest())),
    )


def _image(exhibit: gallery.Exhibit) -> _Image:
    figure = exhibit.figure
    svg = figure_bytes(figure, "svg", _BITMAP_DPI)
    figure.set_layout_engine(None)  # laying out is half the work, and once is enough
    pdf = figure_bytes(figure, "pdf", _BITMAP_DPI)
    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    return _Image(exhibit.name, exhibit.caption, width, height, _base64(svg), _base64(pdf))


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")
