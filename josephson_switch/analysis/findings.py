"""What the statistics found, in a physicist's words: what, how large, and what to try."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from josephson_switch.stats.counts import Counts
from josephson_switch.stats.fit import Fit, mle_exists
from josephson_switch.stats.proportion import Z95
from josephson_switch.stats.scatter import Scatter
from josephson_switch.summary import Finding
from josephson_switch.support.formatting import quantity
from josephson_switch.tables.source import quoted

FALLING_TABLE = Finding(
    "falling",
    "The switching probability falls as the current rises. Check that the column counts "
    "switches and not their absence, and that the currents have the right sign.",
)

FLAT = Finding(
    "flat",
    "The counts fix no slope: they are flat, they do not rise steadily, or a step and counting "
    "errors explain them. Measure at more currents across the rise.",
)
BOTH_POLARITIES = Finding(
    "both-polarities",
    "The junction switches at negative and at positive currents, so the counts hold two curves. "
    "Fit each polarity by itself, as `jswitch fit` does.",
)


def pooled_sweeps(heading: str) -> Finding:
    column = quoted(heading)
    return Finding(
        "pooled",
        f"The rows hold several sweeps, told apart by column {column}, and were pooled into one "
        "curve. Any difference between them widens the curve and its 95 % intervals. Fit "
        "each by itself: give that column to --by.",
    )


def of_scatter(scatter: Scatter, fit: Fit, unit: str) -> Iterator[Finding]:
    widened = (
        f"The 95 % intervals are widened {scatter.reach_midpoint / Z95:.1f} times for the "
        f"midpoint and {scatter.reach_slope / Z95:.1f} times for the width."
    )
    if scatter.wander is not None:
        wander = scatter.wander / abs(fit.a)
        rate = scatter.walk_rate and quantity(scatter.walk_rate / abs(fit.a), unit, 2)
        yield Finding(
            "drift",
            f"The curve moved during the measurement: its midpoint wandered by "
            f"{quantity(wander, unit, 2)} RMS ({100 * wander / fit.width:.2g} % of the width)"
            f"{f', like a random walk of {rate}/√s' if rate else ''}. The midpoint given is the "
            f"pulse-weighted mean. {widened} Check the temperature, the magnetic shielding and "
            "the bias circuit, or track the curve with a repeat axis.",
        )
    if "overdispersion" in scatter.causes:
        yield Finding(
            "overdispersion",
            f"The counts scatter {scatter.dispersion**0.5:.1f} times as much as independent "
            f"pulses would (χ² = {scatter.dispersion * scatter.freedom:.0f}, where "
            f"{scatter.freedom} is expected). {widened} A switch may be heating the junction for "
            "the next pulse, which also narrows the curve: lengthen the period. Otherwise look "
            "for drift, or noise on the bias line.",
        )
    if "lack-of-fit" in scatter.causes:
        yield Finding(
            "lack-of-fit",
            f"The counts do not follow a {fit.link.name} curve: it misses them by up to "
            f"{100 * scatter.worst_miss:.2g} percentage points. {widened} Measure the shape "
            "instead of assuming it: use `jswitch fit --shape measured` for a table, or "
            "follow_up.criterion: quantiles in a campaign. False and missed counts can also "
            "cause this.",
        )


def counting_errors(rows: Counts, unit: str, set_aside: bool) -> Finding:
    low = rows.switches < rows.pulses / 2
    events = np.where(low, rows.switches, rows.pulses - rows.switches)
    seen = [
        f"{events[side].sum():.0f} {kind} in {rows.pulses[side].sum():.0f} pulses at "
        f"{quantity(float(np.median(rows.current[side])), unit)}"
        for side, kind in ((low, "false"), (~low, "missed"))
        if side.any()
    ]
    effect = "Those bursts are left out, but such" if set_aside else "They are fitted, and such"
    return Finding(
        "false-counts",
        f"There are counting errors far from the curve: {' and '.join(seen)}. {effect} counts make "
        "the width read high. Move the counter's threshold away from the noise, or give the "
        "false and miss rates (in a campaign, readout: calibrate measures them).",
    )


def no_fit(pooled: Counts, unit: str) -> Finding:
    x, n, k = pooled.current, pooled.pulses, pooled.switches
    if not k.any():
        return Finding("never-counts", "No pulse switched. Measure at higher currents too.")
    if (k == n).all():
        return Finding("always-counts", "Every pulse switched. Measure at lower currents too.")
    if len(x) == 1:
        return Finding(
            "one-current",
            f"All {n[0]:,.0f} pulses are at one current, {quantity(float(x[0]), unit)}, where "
            f"{100 * k[0] / n[0]:.3g} % switched. A curve needs pulses at two currents or more.",
        )
    if mle_exists(x, n, k):
        return FLAT
    if x[k > 0].max() <= x[k < n].min() and x[-1] > 0:
        return FALLING_TABLE
    edge = x[k > 0][np.abs(x[k > 0]).argmin()]
    return Finding(
        "too-sharp",
        f"The counts step from none to all near {quantity(float(edge), unit)}, so no "
        "maximum-likelihood width exists. Measure at more currents there, until two of them "
        "show both outcomes.",
    )
