"""Bursts at the curve's 10, 50 and 90 % levels, and at the interval's ends for the readout.

Each burst is sized and aimed from the latest estimate, so the levels close in on the quantiles.
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from josephson_switch.campaign.settings import Campaign
from josephson_switch.control.follow_up import FEWEST_PULSES, bursts_in_stage, longest_burst
from josephson_switch.control.rows import Shot
from josephson_switch.control.shape_evidence import ShapeEvidence
from josephson_switch.control.stopping import WIDTH_VARIANCE, Budget, Goal
from josephson_switch.stats.counts import Array
from josephson_switch.stats.readout_check import NEAREST
from josephson_switch.stats.shape import HIGH, LOW, MIDDLE, QUANTILES, WIDTH_OF_QUANTILES, Shape

BELOW, ABOVE = 3, 4  # after the three quantiles, the places where the two rates are measured

_LOOSEST = 0.1  # a width's precision that still takes enough pulses to show the shape
_MIDPOINT_ERROR = 1.3  # in widths, over the width's precision, where none is asked for
_GROWTH = 12.0  # a burst, over the pulses that placed its level
_WORTH_A_PILOT = 1.3  # overheads: a shorter burst is not split to find its level first
_MARGIN = 0.25  # of the overhead, added to a last burst so that it rarely falls short
_BURSTS_IN_A_ROUND = 2.3  # the two ends, and now and then the midpoint
_LARGEST_OFFSET = 0.04  # widths
_FLANK = (0.1, 0.25)  # widths
FIRST_AT_MIDPOINT = 130  # pulses
_VISITED = 100  # pulses near a quantile
_NEAR_MIDPOINT, _NEAR_END, _NEAR_ODD_END = 0.14, 0.16, 0.04  # widths
# Pulses below and above the curve, times the width's precision: with no error among them, the
# bias that could have gone unseen is less than that precision.
_CHECK_PULSES = (9.0, 4.5)
_FEWEST_CHECKED = (20, 40)
_COARSEST = 1.2  # a generator's step in widths, over the square root of the width's precision
_CALIBRATION_PULSES = 300


class QuantileStages:
    def __init__(self, campaign: Campaign, budget: Budget, evidence: ShapeEvidence) -> None:
        self._campaign, self._budget, self.evidence = campaign, budget, evidence
        self._asked = Goal.of(campaign.stop)
        affordable = math.sqrt(WIDTH_VARIANCE / max(budget.pulses_left(), 1))
        self.precision = min(max(self._asked.width if self._asked else 0.0, affordable), _LOOSEST)
        self._last_end = LOW

    def goal(self, shape: Shape) -> Goal:
        """What was asked for, and enough of the midpoint and the width to call both measured."""
        asked = self._asked
        if asked is None:  # only a budget: aim at what it can buy
            have = WIDTH_VARIANCE / shape.relative_se_width**2
            width = math.sqrt(WIDTH_VARIANCE / (have + self._budget.pulses_left()))
            return Goal(width, _MIDPOINT_ERROR * width * shape.width)
        width = min(asked.width, _LOOSEST)
        return Goal(width, min(asked.midpoint, _MIDPOINT_ERROR * width * shape.width))

    def can_reach(self, shape: Shape) -> bool:
        """Whether the generator has levels close enough to each quantile."""
        return self.is_inside(shape) and not self.is_too_coarse(shape)

    def is_inside(self, shape: Shape) -> bool:
        interval, (low, _, high) = self.evidence.interval, shape.currents
        doubt = np.minimum(2 * shape.errors, 0.1 * shape.width)
        return bool(interval.low < low + doubt[LOW] and high - doubt[HIGH] < interval.high)

    def is_too_coarse(self, shape: Shape) -> bool:
        """Between two levels the curve's bend is unknown, and grows as their distance squared."""
        step = self.evidence.interval.step_at(shape.midpoint)
        return step > _COARSEST * math.sqrt(self.precision) * shape.width

    def readout_check(self, shape: Shape) -> Shot | None:
        """A burst at an end of the interval, if too few pulses have been clear of the curve."""
        check, interval = self.evidence.check, self.evidence.interval
        if check is None:
            return None
        tallies = check.below, check.above
        ends = self.evidence.at(interval.low), self.evidence.at(interval.high)
        for side in (1, 0):
            end, tally = ends[side], tallies[side]
            if abs(end.current - shape.midpoint) < NEAREST * shape.width and not tally.errors:
                continue
            have = max(check.bounding[side], end.pulses)
            wanted = max(_CHECK_PULSES[side] / self.precision, 2 * _FEWEST_CHECKED[side])
            if self._campaign.readout == "calibrate":
                wanted = max(wanted, _CALIBRATION_PULSES)
            # A long tail also gives such counts. Only the end itself can tell the two apart.
            if tally.errors and not end.pulses and have < wanted:
                have = 0.0
            if have < _FEWEST_CHECKED[side] or wanted - have > max(self._budget.overhead, have):
                pulses = math.ceil(wanted - have)
                if 3 * pulses < self._budget.pulses_left(4):
                    return Shot(end.current, pulses)
        return None

    def next(self, shape: Shape) -> Shot:
        have, needed = self._pulses(shape)
        self.evidence.steer_by(shape)
        unvisited = self.unvisited(shape)
        if MIDDLE in unvisited:
            first = min(self._portion(have[MIDDLE] + needed[MIDDLE]), self._budget.overhead / 2)
            return self._shot(shape.midpoint, max(first, FIRST_AT_MIDPOINT))
        for end in unvisited:
            if not needed[end]:
                return self._shot(shape.currents[end], max(have[end] / 2, FIRST_AT_MIDPOINT))
        for place in np.flatnonzero(shape.is_open).tolist():
            if needed[place] < 0.2 * have[place] or shape.errors[place] > 0.2 * shape.width:
                return self._flank(shape, place, have[place])
        place, pulses = self._choose(have, needed)
        if place in (BELOW, ABOVE):
            interval = self.evidence.interval
            return self._shot(interval.low if place == BELOW else interval.high, pulses)
        if place != MIDDLE:
            self._last_end = place
        # Aim past the quantile, so that all its pulses together are centred on it.
        offset = -shape.leaning[place] * min(have[place] / pulses, 1.0)
        limit = _LARGEST_OFFSET * shape.width
        return self._shot(shape.currents[place] + np.clip(offset, -limit, limit), pulses)

    def unvisited(self, shape: Shape) -> list[int]:
        """The quantiles with so few pulses near them that a step could hide there."""
        near = np.array([_NEAR_END, _NEAR_MIDPOINT, _NEAR_END])
        if shape.departs_from_link:
            near[[LOW, HIGH]] = _NEAR_ODD_END
        reach = np.maximum(near * shape.width, self.evidence.interval.step_at(shape.midpoint))
        current, pulses, _ = np.array(self.evidence.pooled()).T
        visits = (np.abs(current - shape.currents[:, None]) < reach[:, None]) @ pulses
        return [int(place) for place in np.flatnonzero(visits < _VISITED)]

    def _flank(self, shape: Shape, place: int, have: float) -> Shot:
        """Where the curve may be level beside a quantile, find out how it goes on."""
        far = max(shape.bounds[place] - shape.currents[place], key=abs)
        offset = math.copysign(np.clip(abs(far) / 2 / shape.width, *_FLANK) * shape.width, far)
        return self._shot(
            shape.currents[place] + offset, max(min(have / 3, 1000), self._budget.overhead / 2, 50)
        )

    def _shot(self, current: float, pulses: float) -> Shot:
        pulses = min(pulses, longest_burst(self._campaign.pulse.period, self._budget.overhead))
        return Shot(
            self.evidence.interval.nearest(float(current)), max(math.ceil(pulses), FEWEST_PULSES)
        )

    def _portion(self, pulses: float) -> float:
        """A burst's size, at a place that is visited only now and then."""
        return pulses / max(round(0.8 * math.sqrt(pulses / max(self._budget.overhead, 25))), 1)

    def cost_to_go(self, shape: Shape) -> float:
        """Roughly, in pulse periods."""
        have, needed = self._pulses(shape)
        pulses = float(needed.sum())
        bursts = _BURSTS_IN_A_ROUND * pulses / self._round(have + needed) + 1
        return min(pulses, self._budget.pulses_left()) + bursts * self._budget.overhead

    def _pulses(self, shape: Shape) -> tuple[Array, Array]:
        """For each place, the pulses that the counts so far are worth, and those still needed."""
        link, check = shape.curve.link, self.evidence.check
        targets = np.array([link.quantile(q) for q in QUANTILES])
        per_pulse = 1 / (link.information(targets, shape.readout) * shape.slopes**2)
        tallies = (check.below, check.above) if check else ()
        have = np.ones(5)
        have[:3] = per_pulse / np.diag(shape.counting)
        rate_variances = np.zeros(2)
        for side, tally in enumerate(tallies):
            have[BELOW + side] = max(tally.pulses, 1.0)
            rate_variances[side] = tally.rate * (1 - tally.rate)

        goal, needed = self.goal(shape), np.zeros(5)
        for weights, error in (
            (WIDTH_OF_QUANTILES, goal.width * shape.width),
            (np.eye(3)[MIDDLE], goal.midpoint),
        ):
            from_rates = (shape.rate_levers @ weights) ** 2 * rate_variances
            sources = np.append(weights**2 * per_pulse, from_rates)
            # The sources are taken as independent, so scale them to the variance that they make.
            variance = weights @ shape.counting @ weights + (from_rates / have[BELOW:]).sum()
            sources *= variance / (sources / have).sum()
            more = _cheapest(sources, have + needed, error**2, self._budget.overhead)
            needed += more
        affordable = self._budget.pulses_left(int((needed > 0).sum()))
        if needed.sum() > affordable:  # keep the proportions
            final = (have + needed) * (have.sum() + affordable) / (have + needed).sum()
            needed = np.maximum(final - have, 0.0) * (needed > 0)
        return have, needed

    def _round(self, final: Array) -> float:
        """The pulses in one visit to both the 10 and the 90 % level."""
        pulses = float(final[LOW] + final[HIGH])
        return 2 * pulses / bursts_in_stage(pulses, self._budget.overhead)

    def _choose(self, have: Array, needed: Array) -> tuple[int, float]:
        """The ends take turns, so that drift cancels. The other places keep in step with them."""
        final, overhead = have + needed, self._budget.overhead
        ends = [end for end in (HIGH, LOW) if needed[end] > 0]
        rounds = (needed[LOW] + needed[HIGH]) / self._round(final)
        done = (have[LOW] + have[HIGH]) / (final[LOW] + final[HIGH])
        for place in (BELOW, ABOVE, MIDDLE):
            if not needed[place] > 0:
                continue
            portion = self._portion(final[place])
            if not ends or (have[place] + min(portion, needed[place]) / 2) / final[place] < done:
                is_last = needed[place] < 1.5 * portion
                pulses = needed[place] * 1.1 + 0.05 * overhead if is_last else portion
                return place, min(pulses, max(2 * _GROWTH * have[place], overhead))
        if not ends:
            return LOW + HIGH - self._last_end, max(_MARGIN * overhead, 0.02 * have[LOW])

        end = next((end for end in ends if end != self._last_end), ends[0])
        # The low level has the first and the last word, with half a portion each.
        visits = max(round(rounds), 1) if end == HIGH else max(round(rounds + 0.5), 1)
        pulses = needed[end] / (visits if end == HIGH or visits == 1 else visits - 0.5)
        most = max(_GROWTH * have[end], _WORTH_A_PILOT * overhead)
        if pulses > most:
            return end, min(most, max(math.sqrt(have[end] * final[end]), overhead / 2))
        if visits == 1 and (end == LOW or len(ends) == 1):
            pulses += _MARGIN * overhead
        return end, pulses


def _cheapest(sources: Array, have: Array, wanted: float, overhead: float) -> Array:
    """The further pulses at each place, so that Σ sources / pulses falls to `wanted`.

    Pulses go in proportion to each source's standard deviation, but a place is left alone
    where its share would not be worth a burst.
    """
    best, least = np.zeros(len(have)), math.inf
    variances, roots = (sources / have).tolist(), np.sqrt(sources).tolist()
    if sum(variances) <= wanted:
        return best
    places = np.flatnonzero(sources > 0).tolist()
    for count in range(1, len(places) + 1):
        for chosen in combinations(places, count):
            room = wanted - sum(variances[place] for place in places if place not in chosen)
            if room <= 0:
                continue
            scale = sum(roots[place] for place in chosen) / room
            more = [roots[place] * scale - have[place] for place in chosen]
            if min(more) > 0 and (cost := sum(more) + count * overhead) < least:
                best, least = np.zeros(len(have)), cost
                best[list(chosen)] = more
    return best
