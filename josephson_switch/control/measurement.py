"""What the controller needs of a point, whether pulses or ramps measure it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from josephson_switch.control.rows import PlannedBurst
from josephson_switch.rig import Burst
from josephson_switch.summary import Finding, PointSummary


class Outlook(NamedTuple):
    """Estimates are (value, standard error)."""

    midpoint: tuple[float, float] | None = None
    width: tuple[float, float] | None = None
    fraction: float = 0.0  # of the information wanted
    seconds_left: float | None = None


class Measurement(Protocol):
    planned: PlannedBurst | None  # the burst wanted next; None once the point is over
    bursts: list[Burst]
    seconds: float

    @property
    def phase(self) -> str: ...

    @property
    def next_part(self) -> int:
        """The pulses to ask for now, of those that are planned."""

    def tell(self, burst: Burst) -> None: ...

    def is_impossibly_low(self, burst: Burst) -> bool: ...

    def recheck(self) -> None:
        """There has been a pause."""

    def fail(self, finding: Finding) -> None: ...

    def outlook(self) -> Outlook: ...

    def summary(self, settings: Mapping[str, float], simulated: bool) -> PointSummary: ...
