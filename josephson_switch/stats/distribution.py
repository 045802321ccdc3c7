"""The median and the width of a distribution of switching currents, whatever its shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from josephson_switch.stats.switching import SwitchingCurrents

_CHANCES = np.array([0.1, 0.5, 0.9])


@dataclass(frozen=True, slots=True)
class Precision:
    """What the stop rule needs to know."""

    midpoint: float
    se_midpoint: float
    width: float
    relative_se_width: float


def precision(switching: SwitchingCurrents) -> Precision | None:
    """None where the ramps give no median and width."""
    ramps = switching.ramps
    if ramps < 30 or switching.unswitched > 0.09 * ramps:
        return None
    ordered = np.append(np.sort(switching.currents), [switching.top] * switching.unswitched)
    low, middle, high = np.quantile(ordered, _CHANCES)
    reach = min(0.5 * ramps**-0.33, 0.09)
    slopes = np.diff(np.quantile(ordered, [_CHANCES - reach, _CHANCES + reach]), axis=0)[0]
    slopes /= 2 * reach
    variance = 0.09 * (slopes[0] ** 2 + slopes[2] ** 2) - 0.02 * slopes[0] * slopes[2]
    width = high - low
    if width <= 0:
        return None
    return Precision(middle, slopes[1] / 2 / ramps**0.5, width, (variance / ramps) ** 0.5 / width)
