"""A point's fitted curve, its 95 % band and its residuals, as numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from josephson_switch.stats.counts import Array, Counts
from josephson_switch.stats.links import Link, get_link
from josephson_switch.summary import Estimate, PointSummary


@dataclass(frozen=True, slots=True)
class FittedCurve:
    point: PointSummary
    link: Link
    midpoint: Estimate
    width: Estimate
    sign: float  # −1 where switching grows likelier towards negative currents

    @classmethod
    def of(cls, point: PointSummary) -> FittedCurve | None:
        midpoint, width, a = point.midpoint, point.width, point.a
        if midpoint is None or width is None or a is None:
            return None
        if not (math.isfinite(midpoint.value) and 0 < width.value < math.inf):
            return None
        return cls(point, get_link(point.link), midpoint, width, math.copysign(1.0, a.value))

    def z(self, current: Array) -> Array:
        widths = self.sign * (current - self.midpoint.value) / self.width.value
        return self.link.z_mid + widths * self.link.z_width

    def current_at(self, z: Array) -> Array:
        return self.midpoint.value + self._widths(z) * self.width.value

    def probability(self, current: Array) -> Array:
        """Of a count, so with false and missed counts."""
        return self.point.readout.counted(self.link.cdf(self.z(current)))

    def band(self, z: Array) -> tuple[Array, Array]:
        """The 95 % interval of the current at which the curve reaches each z.

        It is built from the quoted intervals, not from the standard errors: it is the
        midpoint's at half height, and opens in the tails as the width's does.
        """
        widths, correlation = self._widths(z), self._correlation()
        narrow, wide = (abs(end - self.width.value) for end in self.width.ci95)
        edges = []
        for side, end in zip((-1, 1), self.midpoint.ci95, strict=True):
            shift = abs(end - self.midpoint.value)
            stretch = widths * np.where(side * widths > 0, wide, narrow)
            with np.errstate(invalid="ignore"):  # an unbounded interval leaves a gap
                reach = np.sqrt(shift**2 + stretch**2 + 2 * correlation * shift * stretch)
            edges.append(self.current_at(z) + side * reach)
        return edges[0], edges[1]

    def residuals(self, counts: Counts) -> Array:
        return deviations(counts.pulses, counts.switches, self.probability(counts.current))

    def _widths(self, z: Array) -> Array:
        return self.sign * (z - self.link.z_mid) / self.link.z_width

    def _correlation(self) -> float:
        """Between midpoint and width, from where the information lies along the curve."""
        used = self.point.counts.without(self.point.set_aside)
        z = self.z(used.current)
        weights = used.pulses * self.link.information(z, self.point.readout)
        spread = math.sqrt(float(weights @ self._widths(z) ** 2) * float(weights.sum()))
        return -float(weights @ self._widths(z)) / spread if spread > 0 else 0.0


def deviations(pulses: Array, switches: Array, chance: Array) -> Array:
    """Deviance residuals: standard deviations by which each count misses its expectation."""
    chance = np.clip(chance, 1e-300, 1 - 1e-16)
    total = np.zeros_like(chance)
    for seen, share in ((switches, chance), (pulses - switches, 1 - chance)):
        total += seen * (np.log(np.maximum(seen, 1) / pulses) - np.log(share))
    return np.sign(switches - pulses * chance) * np.sqrt(np.maximum(2 * total, 0.0))


def group_sums(groups: Array, *columns: Array) -> list[Array]:
    """Each column summed over the rows of one group, groups in rising order."""
    _, group_of = np.unique(groups, return_inverse=True)
    return [np.bincount(group_of, column).astype(float) for column in columns]
