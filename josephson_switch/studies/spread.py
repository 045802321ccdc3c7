"""What many runs say about one quantity."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from josephson_switch.stats.counts import Array
from josephson_switch.summary import json_number


class Spread(NamedTuple):
    """`se` is the Monte Carlo error of the mean. What too few runs cannot give is NaN."""

    mean: float
    se: float
    p5: float
    p95: float

    @classmethod
    def of(cls, values: Array) -> Spread:
        if not len(values):
            return cls(math.nan, math.nan, math.nan, math.nan)
        se = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
        return cls(float(values.mean()), float(se), *np.quantile(values, [0.05, 0.95]).tolist())

    def to_dict(self) -> dict[str, float | None]:
        return {name: json_number(value) for name, value in self._asdict().items()}


def known(values: Array) -> Array:
    """Without the runs that gave no value."""
    return values[~np.isnan(values)]
