"""From counts to a point's summary: estimates, intervals and warnings."""

from josephson_switch.stats.counts import Counts
from josephson_switch.stats.fit import fit_curve
from josephson_switch.stats.links import get_link
from josephson_switch.stats.readout import PERFECT, Readout
from josephson_switch.summary import Estimate, Finding, PointSummary


def analyse(
    counts: Counts, link: str = "cloglog", readout: Readout = PERFECT, unit: str = "A"
) -> PointSummary:
    """Counts without a usable curve give a point whose status is "failed"."""
    fit = fit_curve(counts.current, counts.pulses, counts.switches, get_link(link), readout)
    if fit is None:
        return PointSummary("failed", link, counts, failure=Finding("no-mle", "No MLE exists."))

    def estimate(value: float, se: float) -> Estimate:
        return Estimate(value, se, (value - 1.96 * se, value + 1.96 * se))

    return PointSummary(
        "ok",
        link,
        counts,
        midpoint=estimate(fit.midpoint, fit.se_midpoint),
        width=estimate(fit.width, fit.width * fit.relative_se_width),
        a=estimate(fit.a, fit.se_a),
        b=estimate(fit.b, fit.se_b),
        deviance=fit.deviance(counts),
        readout=readout,
        unit=unit,
    )
