"""What the rig needs of a counter."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from josephson_drivers.link.faults import Doubt
from josephson_drivers.roles.instrument import SCPI_INFINITY, Instrument
from josephson_switch.campaign.instruments import CounterSettings
from josephson_switch.errors import Problem
from josephson_switch.support.formatting import quantity


class Counter(Instrument[CounterSettings], ABC):
    largest_threshold: ClassVar[float] = 5.0
    threshold_step: ClassVar[float] = 0.005
    smallest_pulse: ClassVar[float] = 0.05  # volts
    impedances: ClassVar[tuple[float, ...]] = (1e6, 50.0)  # the first is the default
    gate_delay: ClassVar[float] = 0.001  # from the return of `start` until it surely counts
    longest_gate: ClassVar[float] = math.inf
    most_counts: ClassVar[int] = 10**15

    @classmethod
    def problems(cls, settings: CounterSettings) -> Iterable[Problem]:
        if not cls.threshold_step <= abs(settings.threshold) <= cls.largest_threshold:
            yield Problem(
                ("threshold",),
                f"{settings.model} takes {quantity(cls.threshold_step, 'V')} to "
                f"{quantity(cls.largest_threshold, 'V')}, of either sign. Use about half the "
                "height of a switch as the counter sees it.",
            )
        if settings.impedance not in (None, *cls.impedances):
            choices = " or ".join(quantity(ohms, "Ohm") for ohms in cls.impedances)
            yield Problem(("impedance",), f"is not one that {settings.model} has. Use {choices}.")

    @property
    def impedance(self) -> float:
        return self.settings.impedance or self.impedances[0]

    @abstractmethod
    def set_up(self, threshold: float) -> None:
        """From any state to counting edges that leave 0 V through `threshold`, DC-coupled."""

    @abstractmethod
    def start(self) -> None:
        """Zero the count and open the gate."""

    @abstractmethod
    def stop(self) -> int:
        """Close the gate and return the count."""

    def abort(self) -> None:
        """Close the gate when a run ends in a burst. Awaits no reply."""

    def count_from(self, first: str, second: str) -> int:
        """The count, from two readings of it: one damaged in transit can look plausible."""
        count = self.number(first)
        if count != self.number(second):
            cause = f"read {first} and then {second} for one count"
        elif not 0 <= count < SCPI_INFINITY or not count.is_integer():
            cause = f"gave {first}, which is not a count"
        else:
            return int(count)
        raise Doubt(f"{self.link.label} {cause}.", "Check its cables, and its input for noise.")

    def snapshot(self) -> dict[str, Any]:
        return {"impedance": self.impedance}
