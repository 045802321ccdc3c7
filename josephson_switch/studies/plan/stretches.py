"""Short stretches that stand for a long sweep.

A point's cost depends on the neighbours that predict it, so points are sampled together with
those neighbours, and each stands only for points that have the same kind of history.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from josephson_switch.campaign.settings import Campaign

Integers = NDArray[np.int64]

_HISTORY = 2  # earlier points along an axis, after which more of them change little
_LONGEST_ROW = 12
# Stepping by these roots of primes spreads any number of stretches evenly over each axis.
_STRIDES = (math.sqrt(5) / 2 + 0.5, math.sqrt(2), math.sqrt(3), math.sqrt(7), math.sqrt(11))


class Stretches:
    """Of about `points` points each. A sweep that is no longer than that is taken whole."""

    def __init__(self, campaign: Campaign, points: int) -> None:
        self._campaign = campaign
        self._lengths = [len(axis.values) for axis in campaign.sweep]
        self.is_whole = campaign.point_count <= points
        self._shape = list(self._lengths) if self.is_whole else [1] * len(self._lengths)
        self._followed: list[int] = []  # the axes whose history is simulated, innermost first
        if not self.is_whole and campaign.search.method != "grid":  # a grid ignores neighbours
            self._followed = [n for n, length in enumerate(self._lengths) if length > 1][:-3:-1]
            room = points if len(self._followed) == 1 else min(points // 3, _LONGEST_ROW)
            for axis in self._followed:
                self._shape[axis] = min(self._lengths[axis], max(room, _HISTORY + 1))
                room = points // self._shape[axis]

    @property
    def points(self) -> int:
        return math.prod(self._shape)

    def campaign(self, number: int) -> Campaign:
        """The campaign, with each axis cut down to stretch `number`."""
        if self.is_whole:
            return self._campaign
        axes = []
        for inward, (axis, size) in enumerate(zip(self._campaign.sweep, self._shape, strict=True)):
            place = (0.5 + number * _STRIDES[(len(self._shape) - 1 - inward) % len(_STRIDES)]) % 1
            start = int(place * (len(axis.values) - size + 1))
            axes.append(axis.model_copy(update={"values": axis.values[start : start + size]}))
        return self._campaign.model_copy(update={"sweep": tuple(axes)})

    def kinds(self) -> tuple[Integers, Integers]:
        """The kind of each point of the sweep, and of each point of a stretch."""
        return self._kinds(self._lengths), self._kinds(self._shape)

    def _kinds(self, shape: Sequence[int]) -> Integers:
        points = np.arange(math.prod(shape))
        if self.is_whole:
            return points
        kinds = np.zeros_like(points)
        for rank, axis in enumerate(self._followed):
            history = np.minimum(positions_along(shape, axis), _HISTORY)
            kinds = np.where((kinds == 0) & (history > 0), rank * _HISTORY + history, kinds)
        return kinds


def positions_along(shape: Sequence[int], axis: int) -> Integers:
    """`Campaign.positions_of` for every point at once, along one axis."""
    return np.arange(math.prod(shape)) // math.prod(shape[axis + 1 :]) % shape[axis]
