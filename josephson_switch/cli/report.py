"""jswitch report"""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from josephson_switch.cli.common import AsJson, RunFolder, print_json, show


class FigureFormat(StrEnum):
    pdf = "pdf"
    svg = "svg"
    png = "png"


def command(
    folder: RunFolder,
    point: Annotated[
        int | None,
        typer.Option(metavar="N", help="The point to show in detail, counted from 0."),
    ] = None,
    figures: Annotated[
        list[FigureFormat] | None,
        typer.Option(case_sensitive=False, help="Also save each figure, in DIR/figures."),
    ] = None,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the page here, and any figures beside it."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a run's report, DIR/report.html."""
    from josephson_switch.errors import InputError
    from josephson_switch.records.reader import read_run
    from josephson_switch.report.gallery import save_exhibits
    from josephson_switch.report.page import write_report

    if to is not None and to.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--to {to}: the report is a web page. End the name in .html.")
    run = read_run(folder)
    page = write_report(run, to, point)
    formats = list(dict.fromkeys(kind.value for kind in figures or ()))
    saved = save_exhibits(run.summary, point, page.parent / "figures", formats) if formats else []
    if as_json:
        print_json({"report": str(page), "figures": [str(path) for path in saved]})
    else:
        show("\n".join(map(str, [page, *saved])))
