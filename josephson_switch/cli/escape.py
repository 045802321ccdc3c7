"""jswitch escape"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from josephson_switch.cli.common import AsJson, RunFolder, print_json, quantity_option, say, show
from josephson_switch.errors import NO_CURVE_STATUS, NoCurveError


def command(
    folder: RunFolder,
    capacitance: Annotated[
        str, typer.Option(metavar="C", help="The junction's capacitance, like 100fF.")
    ],
    critical_current: Annotated[
        str | None, typer.Option(metavar="I", help="Hold the critical current here, like 1uA.")
    ] = None,
    joint: Annotated[
        bool, typer.Option("--joint", help="Fit one critical current to all points.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a figure: .pdf, .svg or .png.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit critical current and escape temperature to each point of a run."""
    from josephson_switch.analysis.escape import escape_of
    from josephson_switch.cli.escape_text import escape_text
    from josephson_switch.records.reader import read_run

    farads = quantity_option("--capacitance", capacitance, "F", "a capacitance", "100fF")
    held = None
    if critical_current is not None:
        held = quantity_option("--critical-current", critical_current, "A", "a current", "1uA")
    if plot is not None:
        from josephson_switch.report.files import format_of

        format_of(plot)
    escape = escape_of(read_run(folder), farads, held, joint)
    if not escape.points:
        raise NoCurveError(f"{folder}: nothing has been measured. Let the run go on, or resume it.")
    if plot is not None:
        from josephson_switch.report.escape import escape_figure
        from josephson_switch.report.files import save_figure

        save_figure(escape_figure(escape), plot)
        say(f"Saved {plot}")
    if as_json:
        print_json(escape.to_dict())
    else:
        show(escape_text(escape))
    if all(point.failure for point in escape.points):
        raise typer.Exit(NO_CURVE_STATUS)
