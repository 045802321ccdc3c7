"""What the rig needs of a pulse generator. Volts are open-circuit, and signed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from josephson_drivers.roles.instrument import Instrument
from josephson_switch.campaign.instruments import GeneratorSettings
from josephson_switch.errors import Problem


@dataclass(frozen=True)
class PulseLimits:
    smallest_volts: float
    largest_volts: float
    most_pulses: int  # in one burst
    shortest_width: float  # also the shortest gap between pulses
    shortest_period: float
    longest_period: float
    volts_step: float = 1e-4
    volts_digits: int = 4


class Generator(Instrument[GeneratorSettings], ABC):
    limits: ClassVar[PulseLimits]  # the widest in the family
    channels: ClassVar[int] = 1

    @classmethod
    def problems(cls, settings: GeneratorSettings) -> Iterable[Problem]:
        if settings.channel > cls.channels:
            yield Problem(("channel",), f"{settings.model} has one channel. Remove this key.")

    def own_limits(self) -> PulseLimits:
        """Those of the member of the family that `identity` names."""
        return self.limits

    @abstractmethod
    def output_off(self) -> None:
        """Switch off and confirm it, from any state, even in a burst."""

    @abstractmethod
    def set_up(self, volts: float, width: float, period: float) -> None:
        """From any state to triggered bursts that idle at 0 V, in a range that holds `volts`.

        The output is off, and stays off.
        """

    @abstractmethod
    def arm(self, volts: float, pulses: int, width: float) -> float:
        """Program a burst and have the output on. Returns the volts read back."""

    @abstractmethod
    def verify(self) -> None:
        """Read back everything else that shapes the burst. The trigger comes next."""

    @abstractmethod
    def trigger(self, duration: float) -> bool:
        """Start the burst, without waiting. True only if the instrument shows it running."""

    @abstractmethod
    def finish(self) -> None:
        """Called once the burst's time is up. Confirms that it ended with nothing changed."""
