"""The pulse heights that a generator can make."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Levels:
    """Magnitudes in amperes. The default is a continuous source.

    A generator keeps `digits` significant digits of its voltage setting, and never goes
    finer than `step`; `amperes_per_volt` turns that setting into current.
    """

    step: float = 0.0
    smallest: float = 0.0
    digits: int | None = None
    amperes_per_volt: float = 1.0

    def step_at(self, current: float) -> float:
        """The distance between neighbouring levels near `current`."""
        if self.digits is None or current == 0:
            return self.step
        decade = math.floor(math.log10(abs(current) / self.amperes_per_volt))
        return max(self.step, 10.0 ** (decade + 1 - self.digits) * self.amperes_per_volt)

    def nearest(self, current: float, low: float = 0.0, high: float = math.inf) -> float:
        """The level closest to the magnitude `current` that lies within [low, high]."""
        low = max(low, self.smallest)
        current = min(max(current, low), high)
        step = self.step_at(current)
        if not step:
            return current
        level = round(current / step) * step
        slack = 1e-9 * step  # rounding must not cost a level that sits on a bound
        if level > high + slack:
            level -= step
        elif level < low - slack:
            level += step
        return min(max(level, low), high)
