"""A sweep axis on a current source: within its limit, and never faster than its ramp."""

from __future__ import annotations

import math
from itertools import pairwise

from josephson_drivers.roles.source import Source, SourceState
from josephson_switch.campaign.axes import Axis
from josephson_switch.errors import LimitError
from josephson_switch.rig import RigContext
from josephson_switch.support.formatting import duration, quantity

_STEP_TIME = 0.1
_NOTED_RAMP = 10.0  # seconds


class SourceAxis:
    needs_watching = False

    def __init__(self, axis: Axis, source: Source, context: RigContext) -> None:
        assert source.settings.limit is not None and source.settings.ramp is not None
        self.name = axis.name
        self.instrument = source
        self._values = sorted(set(axis.values))
        self._limit, self._rate = source.settings.limit, source.settings.ramp
        self._context = context
        self._target: float | None = None  # where it is known to be
        self._level = 0.0
        self._suitable: dict[float, bool] = {}

    def set_up(self) -> None:
        self._target = None
        self.instrument.set_up()
        self._state()

    def check(self, amperes: float) -> None:
        limit = min(self._limit, max(self.instrument.ranges))
        if not abs(amperes) <= limit:
            raise LimitError(
                f"Refused {quantity(amperes, digits=8)} on axis {self.name}: its limit is "
                f"{quantity(limit, digits=8)}. Raise that only if the coil can take it."
            )

    def reach(self, amperes: float) -> None:
        if amperes == self._target:
            return
        self._target = None
        is_on, level, full_scale = self._state()
        top = max(abs(amperes), abs(self._values[0]), abs(self._values[-1]))
        best = min(scale for scale in self.instrument.ranges if scale >= top)
        if not is_on or (full_scale != best and (full_scale < top or not self._suits(full_scale))):
            if is_on:  # a change of range glitches, so it is made at zero
                self._ramp(level, 0.0, full_scale)
            self.instrument.switch_on(best)
            level, full_scale = 0.0, best
        self._level = self._ramp(level, amperes, full_scale)
        self._target = amperes

    def read(self) -> float:
        state = self._state()
        if not state.is_on or not math.isclose(state.level, self._level, rel_tol=1e-9):
            found = quantity(state.level, digits=6) if state.is_on else "its output off"
            raise self.instrument.fault(
                f"has {found} where {quantity(self._level, digits=6)} was set"
            )
        return state.level

    def _state(self) -> SourceState:
        state = self.instrument.state()
        if not abs(state.level) <= self._limit:
            raise self.instrument.fault(
                f"is at {quantity(state.level)}, above its limit of {quantity(self._limit)}",
                "It was left alone. Check the address, then ramp it down by hand.",
            )
        if state.is_on and state.range not in self.instrument.ranges:
            raise self.instrument.fault(f"is in an unknown range, {quantity(state.range)}")
        return state

    def _suits(self, full_scale: float) -> bool:
        """Whether a range that is wider than needed still makes the axis's values."""
        if full_scale not in self._suitable:
            step = self.instrument.ranges[full_scale]
            gaps = (upper - lower for lower, upper in pairwise(self._values))
            allowed = 0.01 * min(gaps, default=abs(self._values[0]))
            errors = (abs(math.remainder(value, step)) for value in self._values)
            self._suitable[full_scale] = max(errors) <= allowed
        return self._suitable[full_scale]

    def _ramp(self, start: float, end: float, full_scale: float) -> float:
        """Counts in units of the resolution, so that rounding cannot hurry a step."""
        unit = self.instrument.ranges[full_scale]
        position, goal = round(start / unit), round(end / unit)
        if abs(goal) * unit > self._limit * (1 + 1e-12):
            goal -= 1 if goal > 0 else -1
        seconds = abs(goal - position) * unit / self._rate
        if seconds > _NOTED_RAMP:
            self._context.note(
                "wait", f"Ramping {self.name} to {quantity(end)}, which takes {duration(seconds)}."
            )
        stride = max(int(self._rate * _STEP_TIME / unit), 1)
        while position != goal:
            step = max(min(goal - position, stride), -stride)
            self._context.clock.sleep(abs(step) * unit / self._rate)
            position += step
            self.instrument.set_level(float(f"{position * unit:.12g}"))
        return float(f"{goal * unit:.12g}")
