"""jswitch fit: an S-curve from counts measured elsewhere."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from josephson_switch.cli.common import AsJson, print_json, say, show
from josephson_switch.errors import NO_CURVE_STATUS, InputError

if TYPE_CHECKING:
    from josephson_switch.stats.counts import Counts
    from josephson_switch.stats.readout import Readout
    from josephson_switch.summary import PointSummary


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def command(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A text table of counts.")],
    link: Annotated[str, _option("L", "cloglog (the default), logit or probit.")] = "cloglog",
    shape: Annotated[str, _option("S", "assumed (the default), or measured.")] = "assumed",
    compare: Annotated[bool, _flag("--compare", "Also compare the three links.")] = False,
    plot: Annotated[Path | None, _option("FILE", "Save the curve as .pdf, .svg or .png.")] = None,
    false_rate: Annotated[str, _option("RATE", "Counts without a switch, like 0.5%.")] = "",
    miss_rate: Annotated[str, _option("RATE", "Switches without a count, like 1%.")] = "",
    current: Annotated[str | None, _option("COLUMN", "The pulses' current.")] = None,
    pulses: Annotated[str | None, _option("COLUMN", "Pulses sent.")] = None,
    switches: Annotated[str | None, _option("COLUMN", "Switches counted.")] = None,
    probability: Annotated[str | None, _option("COLUMN", "Switches divided by pulses.")] = None,
    time: Annotated[str | None, _option("COLUMN", "When each row was measured, or none.")] = None,
    pulses_per_row: Annotated[int | None, _option("N", "Pulses, if no column has them.")] = None,
    percent: Annotated[bool, _flag("--percent", "The probabilities are in percent.")] = False,
    unit: Annotated[str | None, _option("U", "Of the currents: A, mA, uA, nA, pA or none.")] = None,
    point: Annotated[str | None, _option("N", "Which point of an exported sweep.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Of the file, like cp1251.")] = None,
    as_json: AsJson = False,
) -> None:
    """Fit an S-curve to a table of counts measured elsewhere.

    Each row of TABLE has a current with pulses and switches, or with pulses and a probability,
    or is one pulse with 0 or 1. The usual headings are recognised. For others, give a COLUMN
    by its heading or by its number from 1.
    """
    from josephson_switch.analysis.fitting import SHAPES, analyse, has_both_polarities
    from josephson_switch.cli.comparison import comparison_entries, comparison_text
    from josephson_switch.cli.display import print_point
    from josephson_switch.stats.links import LINKS, get_link
    from josephson_switch.tables.reader import read_table

    link = get_link(link.lower()).name
    if shape not in SHAPES:
        raise InputError(f"--shape: cannot be {shape!r}. Use {' or '.join(SHAPES)}.")
    readout = _readout(false_rate, miss_rate)
    if plot is not None:
        _check_plot(plot, table)
    found = read_table(
        table,
        current=current,
        pulses=pulses,
        switches=switches,
        probability=probability,
        time=time,
        pulses_per_row=pulses_per_row,
        percent=percent,
        unit=unit,
        point=point,
        decimal=decimal,
        encoding=encoding,
    )
    for note in found.notes:
        say(f"note: {note}")

    def fitted(counts: Counts, link: str, shape: str) -> PointSummary:
        return replace(analyse(counts, link, readout, found.unit, shape), simulated=found.simulated)

    counts = found.counts
    if has_both_polarities(counts.pooled()):
        say("note: The table holds both polarities, so each is fitted by itself.")
        points = [
            replace(
                fitted(counts[sign * counts.current >= 0], link, shape), settings={"polarity": sign}
            )
            for sign in (-1.0, 1.0)
        ]
        return _show_several(table.name, points, plot, as_json)
    result = fitted(counts, link, shape)
    fits = {name: fitted(counts, name, "assumed") for name in LINKS if compare}
    if plot is not None:  # first, so that a failure to write it is the only JSON printed
        from josephson_switch.report.figures import curve_figure, save_figure

        save_figure(
            curve_figure(result, table.name if point is None else f"{table.name}, point {point}"),
            plot,
        )
        say(f"Saved the plot as {plot}")
    if as_json:
        comparison = {"comparison": comparison_entries(fits)} if compare else {}
        print_json({**result.to_dict(), **comparison})
        if result.failure:
            say(f"error: {table}: {result.failure.message}")
    else:
        print_point(result)
        if compare and any(fit.deviance is not None for fit in fits.values()):
            show(f"\n{comparison_text(fits)}")
    if result.status == "failed":
        raise typer.Exit(NO_CURVE_STATUS)
    return None


def _show_several(name: str, points: list[PointSummary], plot: Path | None, as_json: bool) -> None:
    from josephson_switch.cli.display import print_point
    from josephson_switch.report.wording import settings_text
    from josephson_switch.summary import Summary

    if plot is not None:
        from josephson_switch.report.figures import save_figure
        from josephson_switch.report.sweep import family_figure

        axes = dict.fromkeys(points[0].settings, "")
        sweep = Summary(name, "complete", points[0].simulated, tuple(points), axes, len(points))
        save_figure(family_figure(sweep), plot)
        say(f"Saved the plot as {plot}")
    if as_json:
        print_json({"points": [point.to_dict() for point in points]})
    else:
        for point in points:
            show(f"\n{settings_text(point.settings, {})}")
            print_point(point)
    if all(point.status == "failed" for point in points):
        raise typer.Exit(NO_CURVE_STATUS)


def _readout(false_rate: str, miss_rate: str) -> Readout | None:
    from josephson_switch.stats.readout import Readout

    if not (false_rate or miss_rate):
        return None
    return Readout(_rate("false_rate", false_rate or "0"), _rate("miss_rate", miss_rate or "0"))


def _rate(name: str, text: str) -> float:
    """By the rules for a campaign's `readout`."""
    from josephson_switch.campaign.settings import ReadoutRates

    try:
        return float(getattr(ReadoutRates.model_validate({name: text}), name))
    except ValueError:
        raise InputError(
            f"--{name.replace('_', '-')}: {text!r} is not a rate from 0 to 25 %. Write it like "
            "0.5% or 0.005."
        ) from None


def _check_plot(plot: Path, table: Path) -> None:
    from josephson_switch.report.files import format_of

    format_of(plot)
    if not plot.parent.is_dir():
        raise InputError(f"{plot}: its folder does not exist. Create it, or change --plot.")
    if plot.resolve() == table.resolve():
        raise InputError(f"{plot}: is the table itself. Give --plot another name.")
