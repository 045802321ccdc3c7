"""The figures of each kind of point: counts at chosen levels, or the currents of ramps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from josephson_switch.report import history, ramps
from josephson_switch.report.band import FittedCurve
from josephson_switch.report.curve import curve_figure, draw_fitted_rise
from josephson_switch.report.histogram import draw_cumulative, histogram_figure
from josephson_switch.report.style import Scale
from josephson_switch.stats.counts import Array
from josephson_switch.summary import PointSummary


class Exhibit(NamedTuple):
    name: str  # for files; never users' text
    caption: str
    figure: Figure


class Kind(NamedTuple):
    figure: Callable[[PointSummary, str], Figure]  # the one that stands for the point
    exhibits: Callable[[PointSummary, str, float | None], Iterator[Exhibit]]
    draw_rise: Callable[
        [Axes, PointSummary, Scale, Any, dict[str, Any]], tuple[Array, Array] | None
    ]
    family_caption: str


def kind_of(point: PointSummary) -> Kind:
    return _RAMPS if point.switching else _COUNTS


def _of_counts(point: PointSummary, title: str, _ramp_rate: float | None) -> Iterator[Exhibit]:
    words = point.words
    yield Exhibit(
        "curve",
        f"The S-curve. {words.bursts.capitalize()} at one {words.level} are pooled. The band "
        "follows the quoted intervals, so it widens with them.",
        curve_figure(point, title),
    )
    if point.bursts:
        yield Exhibit(
            "search",
            f"The search's path, and the {words.bursts} that followed it.",
            history.path_figure(point, title),
        )
    if curve := FittedCurve.of(point):
        yield Exhibit(
            "convergence",
            f"Convergence: the fit to the {words.bursts} so far. Early fits can lie off the scale.",
            history.convergence_figure(curve, title),
        )
        steady = words.advice(f"On a steady {words.subject}", "If the curve holds still,")
        yield Exhibit(
            "residuals",
            f"Residuals {'against time' if words.is_timed else 'in the order measured'}. {steady} "
            "95 % lie in the grey band. Drift moves both halves of the curve the same way; a "
            "changing width moves them apart.",
            history.residual_figure(curve, title),
        )


def _of_ramps(point: PointSummary, title: str, ramp_rate: float | None) -> Iterator[Exhibit]:
    yield Exhibit(
        "histogram",
        "The switching currents. The Gumbel fit is close to what plain escape gives.",
        histogram_figure(point, title),
    )
    if point.switching is None or not point.switching.switched:
        return
    caption = "Escape rates by Fulton and Dunkleberger's method, with 95 % intervals."
    if ramp_rate is None:
        caption = (
            "The ramp rate is not known, so this is the hazard: the chance of a switch per unit "
            "of current, with 95 % intervals. Times the ramp rate, it is the escape rate."
        )
    yield Exhibit("rates", caption, ramps.rates_figure(point, title, ramp_rate))
    if point.switching.weights is None:  # a histogram has lost the order
        yield Exhibit(
            "shots",
            "The switching currents in the order measured. On a steady junction they stay level. "
            "Ramps that did not switch are left out.",
            ramps.shots_figure(point, title),
        )


_COUNTS = Kind(
    curve_figure,
    _of_counts,
    draw_fitted_rise,
    "S-curves from across the sweep, with their counts and 95 % error bars.",
)
_RAMPS = Kind(
    histogram_figure,
    _of_ramps,
    draw_cumulative,
    "The share of ramps that had switched by each current, for points from across the sweep.",
)
