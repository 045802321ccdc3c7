"""The bursts that belong to the curve as it stands now, and the fit that they support."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import chdtri

from josephson_switch.control.rows import Interval, Row, counts_of
from josephson_switch.stats.calibration import fit_with_rates
from josephson_switch.stats.fit import Fit, fit_curve
from josephson_switch.stats.links import Link
from josephson_switch.stats.readout import Readout
from josephson_switch.stats.strays import find_strays, lenient

FIRM = 0.2  # relative error of the slope, below which a fit can judge a single burst
# Telling a jump from drift: no burst counts for more than this many pulses, which forgives
# shifts of about a twentieth of the width, and only the latest bursts are compared.
_PULSES_BELIEVED = 110
_WINDOW = 12
_FALSE_JUMPS = 1e-6
_LARGEST_RATE = 0.25


@dataclass(frozen=True, slots=True)
class Curve:
    fit: Fit  # to report
    counting: Fit  # the same, but as if the readout's rates were known exactly
    stray_levels: frozenset[float] = frozenset()


class Evidence:
    def __init__(self, link: Link, interval: Interval, readout: Readout | None) -> None:
        """A `readout` of None is to be measured, at the ends of the interval."""
        self.link, self.interval, self._declared = link, interval, readout
        self.rows: list[Row] = []
        self.positions: list[int] = []  # of each row among all the point's bursts
        self.pulses = 0
        self._pooled: dict[float, Row] = {}

    def add(self, row: Row, position: int) -> None:
        self.rows.append(row)
        self.positions.append(position)
        self.pulses += row.pulses
        if earlier := self._pooled.get(row.current):
            row = Row(row.current, earlier.pulses + row.pulses, earlier.switches + row.switches)
        self._pooled[row.current] = row

    def pooled(self) -> list[Row]:
        return sorted(self._pooled.values())

    def at(self, current: float) -> Row:
        return self._pooled.get(current, Row(current, 0, 0))

    @property
    def readout(self) -> Readout:
        """As declared, or as the ends of the interval show it."""
        if self._declared is not None:
            return self._declared
        bottom, top = self.at(self.interval.low), self.at(self.interval.high)
        false_rate = (bottom.switches + 0.25) / (bottom.pulses + 25)
        miss_rate = (top.pulses - top.switches + 0.25) / (top.pulses + 25)
        return Readout(min(false_rate, _LARGEST_RATE), min(miss_rate, _LARGEST_RATE))

    def curve(self, previous: Fit | None = None) -> Curve | None:
        """The rising curve that the rows support, if any. A firm `previous` fit speeds it up."""
        rows, readout = self.pooled(), self.readout
        firm = previous and previous.relative_se_width < FIRM
        near = (previous.midpoint, previous.width) if previous and firm else None
        fit = self._fit(rows, readout, near)
        if fit is None and readout.perfect:
            return None
        if self._declared is None:
            joint = fit and fit.a > 0 and fit_with_rates(counts_of(rows), fit)
            if not joint:
                return None
            return Curve(
                joint, self._fit(rows, joint.readout, (joint.midpoint, joint.width)) or joint
            )
        strays = find_strays(counts_of(rows), fit, self.link, readout)
        if strays is None:
            return None
        levels = frozenset(row.current for row, stray in zip(rows, strays, strict=True) if stray)
        if levels:
            fit = self._fit([row for row in rows if row.current not in levels], readout, near)
        return Curve(fit, fit, levels) if fit and fit.a > 0 else None

    def _fit(
        self, rows: Sequence[Row], readout: Readout, near: tuple[float, float] | None = None
    ) -> Fit | None:
        if not rows:
            return None
        current, pulses, switches = zip(*rows, strict=True)
        return fit_curve(current, pulses, switches, self.link, readout, near)

    def contradicts(self, row: Row, fit: Fit | None) -> bool:
        """Whether no one curve explains `row` together with the latest rows."""
        if fit and fit.relative_se_width < FIRM and self._expected(row, fit):
            return False
        recent = [_forgiving(each) for each in (*self.rows[-_WINDOW:], row)]
        counts = counts_of(recent)
        for readout in (self.readout, lenient(self.readout)):
            if (joint := self._fit(recent, readout)) is not None:
                deviances = joint.deviances(counts)
                freedom = max(int((deviances > 0.01).sum()) - 2, 1)
                if deviances.sum() < chdtri(freedom, _FALSE_JUMPS):
                    return False
            elif _step_deviance(recent) < chdtri(len(recent), _FALSE_JUMPS):
                return False
        return True

    @staticmethod
    def _expected(row: Row, fit: Fit) -> bool:
        chance = fit.readout.counted(fit.link.probability(fit.z_at(row.current)))
        _, pulses, switches = _forgiving(row)
        return (switches - pulses * chance) ** 2 <= 6 * pulses * chance * (1 - chance) + 0.1


def _forgiving(row: Row) -> Row:
    scale = 1 / (1 + row.pulses / _PULSES_BELIEVED)
    return Row(row.current, row.pulses * scale, row.switches * scale)  # type: ignore[arg-type]


def _step_deviance(rows: Sequence[Row]) -> float:
    """Pearson's χ² between bursts at the same level, which is all that a step leaves to test."""
    total = 0.0
    for level in {row.current for row in rows}:
        same = [row for row in rows if row.current == level]
        chance = sum(row.switches for row in same) / sum(row.pulses for row in same)
        if 0 < chance < 1:
            squares = sum(row.pulses * (row.fraction - chance) ** 2 for row in same)
            total += squares / (chance * (1 - chance))
    return total
