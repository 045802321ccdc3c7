"""Counting errors: P(count) = false_rate + (1 − false_rate − miss_rate)·P(switch)."""

from dataclasses import dataclass
from typing import TypeVar

from josephson_switch.stats.counts import Array

_Probability = TypeVar("_Probability", float, Array)


@dataclass(frozen=True, slots=True)
class Readout:
    false_rate: float = 0.0
    miss_rate: float = 0.0

    @property
    def perfect(self) -> bool:
        return not (self.false_rate or self.miss_rate)

    @property
    def contrast(self) -> float:
        return 1.0 - self.false_rate - self.miss_rate

    def counted(self, switching: _Probability) -> _Probability:
        return self.false_rate + self.contrast * switching


PERFECT = Readout()
