"""What a sweep needs of a current source. The ramp and the limit are not the driver's job."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

from josephson_drivers.roles.instrument import Instrument
from josephson_switch.campaign.instruments import AxisInstrumentSettings
from josephson_switch.errors import Problem


class SourceState(NamedTuple):
    is_on: bool
    level: float  # amperes that flow: zero while the output is off
    range: float


class Source(Instrument[AxisInstrumentSettings], ABC):
    """Never reset: that would drop the current."""

    ranges: ClassVar[dict[float, float]]  # full scale to resolution, in amperes

    @classmethod
    def problems(cls, settings: AxisInstrumentSettings) -> Iterable[Problem]:
        if settings.limit is None:
            yield Problem(("limit",), "is missing. Add the largest safe current, like limit: 2 mA.")
        if settings.ramp is None:
            yield Problem(("ramp",), "is missing. Add the fastest safe rate, like ramp: 0.1 mA/s.")

    def set_up(self) -> None:
        """Prepare the link, without changing the output."""

    @abstractmethod
    def state(self) -> SourceState:
        """A ramp starts from this, so it must be right."""

    @abstractmethod
    def switch_on(self, full_scale: float) -> None:
        """Source zero amperes in that range. No current flows when this is called."""

    @abstractmethod
    def set_level(self, amperes: float) -> None:
        """One step, confirmed."""
