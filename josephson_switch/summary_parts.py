"""The pieces of a result: an estimate, a warning, a point's tests, and a comparison of points."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


def json_number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True, slots=True)
class Estimate:
    """`se` is from counting and, if measured, the shape. `ci95` is the interval to quote."""

    value: float
    se: float
    ci95: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        return {
            "value": json_number(self.value),
            "se": json_number(self.se),
            "ci95": [json_number(end) for end in self.ci95],
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Estimate:
        numbers = (stored["value"], stored["se"], *stored["ci95"])
        value, se, low, high = (math.nan if number is None else number for number in numbers)
        return cls(value, se, (low, high))


@dataclass(frozen=True, slots=True)
class Finding:
    """A warning or a diagnosis: a stable code for programs, and words for people."""

    code: str
    message: str
    by_chance: bool = False  # no more than chance gives, in a sweep of this size

    def to_dict(self) -> dict[str, Any]:
        marks = {"by_chance": True} if self.by_chance else {}
        return {"code": self.code, "message": self.message, **marks}


@dataclass(frozen=True, slots=True)
class Tests:
    """What a point's statistical tests gave, kept so that a sweep can judge them together."""

    chi2: float  # Pearson's
    freedom: int
    p_values: Mapping[str, float]  # by the code of the warning that each test raises

    def to_dict(self) -> dict[str, Any]:
        return {"chi2": self.chi2, "freedom": self.freedom, "p_values": dict(self.p_values)}


@dataclass(frozen=True, slots=True)
class Comparison:
    """What several points show together, at one setting of the axes that they share."""

    code: str
    settings: Mapping[str, float]
    estimate: Estimate | None
    is_significant: bool
    message: str
    caveat: str = ""  # what its error leaves out
    warning: str = ""  # the code of the warnings that it judges
    points: tuple[int, ...] = ()  # those that carry them

    def to_dict(self) -> dict[str, Any]:
        return {
            "code": self.code,
            "settings": dict(self.settings),
            "estimate": self.estimate and self.estimate.to_dict(),
            "significant": self.is_significant,
            "message": self.message,
            "warning": self.warning or None,
            "points": list(self.points),
        }
