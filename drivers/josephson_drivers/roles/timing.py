"""The way from one pulse timing to another, as a generator checks every step on the way."""

from collections.abc import Iterator
from typing import Literal

_STRIDE = 1000.0  # of the period in one step; keeps the duty cycle above 0.01 %


def timing_steps(
    present_period: float, width: float, period: float
) -> Iterator[tuple[Literal["width", "period"], float]]:
    """Settings under which the pulse is never too long for its period, nor too short."""
    passing_width = None
    while present_period < period:
        present_period = min(period, present_period * _STRIDE)
        yield "period", present_period
        if present_period < period:
            yield "width", present_period / 10
    while present_period > period:
        passing_width = max(width, present_period / _STRIDE / 10)
        present_period = max(period, present_period / _STRIDE)
        yield "width", passing_width
        yield "period", present_period
    if passing_width != width:
        yield "width", width
