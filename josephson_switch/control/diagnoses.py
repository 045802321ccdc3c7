"""Why a point has no curve, and what the controller noticed on the way to one."""

from __future__ import annotations

from dataclasses import dataclass

from josephson_switch.control.rows import Interval, Row
from josephson_switch.stats.counting_errors import could_be_noise, lenient
from josephson_switch.stats.fit import Fit
from josephson_switch.stats.readout import Readout
from josephson_switch.summary import Finding
from josephson_switch.support.formatting import quantity

_LEAST_RISE = 0.3  # in probability, from one end of the interval to the other


def never_switches(row: Row, readout: Readout) -> bool:
    """Whether the row's switches could all be counting errors."""
    return could_be_noise(row.switches, row.pulses, lenient(readout).false_rate)


def always_switches(row: Row, readout: Readout) -> bool:
    return could_be_noise(row.pulses - row.switches, row.pulses, lenient(readout).miss_rate)


@dataclass(frozen=True)
class Diagnoses:
    interval: Interval
    sign: float
    unit: str = "A"

    def _level(self, magnitude: float, digits: int = 4) -> str:
        return quantity(self.sign * magnitude + 0.0, self.unit, digits)

    def _count(self, row: Row) -> str:
        return f"{row.switches} of {row.pulses} pulses counted at {self._level(row.current)}"

    def of_ends(self, bottom: Row, top: Row, readout: Readout) -> Finding | None:
        """What is wrong, if the two ends of the interval do not enclose a rising curve."""
        seen = f"{self._count(bottom)}, and {self._count(top)}"
        if bottom.fraction - top.fraction > _LEAST_RISE:
            return Finding(
                "falling",
                f"The counts fall as the current rises: {seen}. The counter may be seeing the "
                "absence of a switch, or a saturated amplifier. Check the amplifier's polarity "
                "and the sign of the counter's threshold.",
            )
        if never_switches(top, readout):
            return Finding(
                "never-counts",
                f"The counter never counts: {seen}. The generator may be ignoring its trigger: "
                "prove that it fires with `jswitch check --bench`. Then check the cables, the "
                "amplifier, and the threshold's size and sign. Only if all of these are right "
                "does the curve lie above the interval.",
            )
        if always_switches(bottom, readout) and bottom.current < 0.1 * top.current:
            return Finding(
                "always-counts",
                f"The counter always counts, even at almost no current: {seen}. Raise its "
                "threshold above the noise and the pulse's feed-through, and check that the "
                "sample is superconducting and that the generator is not cabled to the counter.",
            )
        rises = top.fraction - bottom.fraction
        if bottom.fraction > 0.5 and (rises > 0.1 or always_switches(top, readout)):
            return Finding(
                "curve-below",
                f"The curve lies below the interval: {seen}. Lower the interval's lower end. If "
                "the counter always counts at zero current too, raise its threshold.",
            )
        if top.fraction < 0.5 and (rises > 0.1 or never_switches(bottom, readout)):
            return Finding(
                "curve-above",
                f"The interval seems to end on the curve's foot: {seen}. First make sure that the "
                "generator obeys every trigger (`jswitch check --bench`), and that the counter's "
                "threshold is low enough to catch every response. If so, the curve lies above "
                "the interval: raise its upper end as far as is safe.",
            )
        if rises < _LEAST_RISE:
            return Finding(
                "flat",
                f"The counts hardly depend on the current: {seen}. Widen the interval, or move "
                "the counter's threshold out of the noise.",
            )
        return None

    def too_sharp(self, low: float, high: float) -> Finding:
        return Finding(
            "too-sharp",
            f"The step is sharper than the generator can resolve: it rises from none to all "
            f"within {quantity(high - low, self.unit, 2)}, at {self._level((low + high) / 2, 7)}. "
            "The width is below that. For finer steps, bring the generator's voltage to the top "
            "of a decade with a larger bias resistor or more attenuation.",
        )

    def grid_too_coarse(self, spacing: float) -> Finding:
        return Finding(
            "too-sharp",
            f"The step is sharper than the grid, whose levels are "
            f"{quantity(spacing, self.unit, 2)} apart. Narrow the interval, raise search.levels, "
            "or use search.method: published.",
        )

    def unstable(self, bursts: int) -> Finding:
        return Finding(
            "unstable",
            f"No steady curve was found in {bursts} bursts: the counts keep contradicting each "
            "other. Look for flux jumps, a loose cable or interference, and watch the raw counts "
            "with search.method: grid.",
        )

    def budget_spent(self) -> Finding:
        return Finding(
            "budget-spent",
            "The budget ran out before the curve was found. Raise stop.max_pulses or "
            "stop.max_time, or narrow the interval.",
        )

    def stalled(self, pulses: int) -> Finding:
        return Finding(
            "stalled",
            f"The point was ended after {pulses:,} pulses, short of the precision, because "
            "tripling the pulses had hardly made the errors smaller. The curve may have a plateau "
            "where it was being measured, or may not hold still. Look at it with search.method: "
            "grid.",
        )

    def jump(self, before: float | None, after: float | None, bursts: int) -> Finding:
        moved = "The curve jumped"
        if before is not None and after is not None:
            moved += (
                f" by {quantity(abs(after - before), self.unit, 3)}, from {self._level(before)} to "
                f"{self._level(after)},"
            )
        return Finding(
            "jump",
            f"{moved} and was searched for again. The first {bursts} bursts are left out of the "
            "estimates. Trapped flux may have moved: check the shielding, and the cables.",
        )

    def outlier(self, row: Row) -> Finding:
        return Finding(
            "outlier",
            f"One burst contradicted the others ({self._count(row)}) and did not repeat, so it "
            "is left out. If this recurs, check the trigger and look for interference.",
        )

    def of_fit(self, fit: Fit, too_coarse: bool = False, too_short: bool = False) -> list[Finding]:
        """Warnings about a curve that the generator or the interval serves badly.

        The flags say that one of them is already known to have kept the shape from being measured.
        """
        warnings = []
        step = self.interval.step_at(fit.midpoint)
        if too_coarse or step > fit.width / 5:
            warnings.append(
                Finding(
                    "resolution",
                    f"The generator's steps of {quantity(step, self.unit, 2)} are "
                    f"{100 * step / fit.width:.0f} % of the width, so an error in one level "
                    "changes the width visibly. For finer steps, bring its voltage to the top of "
                    "a decade with a larger bias resistor or more attenuation.",
                )
            )
        foot, crest = (
            fit.link.probability(fit.z_at(end)) for end in (self.interval.low, self.interval.high)
        )
        if too_short or foot > 0.25 or crest < 0.75:
            warnings.append(
                Finding(
                    "interval",
                    f"The interval covers the curve only from {100 * foot:.0f} % to "
                    f"{100 * crest:.0f} %, so the width rests on the model's shape, and costs "
                    "more pulses. Widen the interval if that is safe.",
                )
            )
        return warnings
