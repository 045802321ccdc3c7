"""From a run's points to their critical currents, escape temperatures and escape rates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from josephson_switch.analysis.escape_joint import JointEscape, join
from josephson_switch.analysis.escape_point import ESCAPE_ESTIMATES as ESCAPE_ESTIMATES
from josephson_switch.analysis.escape_point import EscapePoint as EscapePoint
from josephson_switch.analysis.escape_point import escape_of_point as escape_of_point
from josephson_switch.analysis.escape_readout import rate_errors
from josephson_switch.campaign.settings import Campaign
from josephson_switch.errors import InputError
from josephson_switch.summary import Summary
from josephson_switch.support.formatting import quantity


@dataclass(frozen=True, slots=True)
class Escape:
    summary: Summary
    capacitance: float
    held_critical_current: float | None
    points: tuple[EscapePoint, ...]
    joint: JointEscape | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "simulated": self.summary.simulated,
            "capacitance": self.capacitance,
            "points": [point.to_dict() for point in self.points],
            "joint": self.joint and self.joint.to_dict(),
        }


class MeasuredRun(Protocol):
    """What an escape fit needs of the run that `read_run` gives."""

    @property
    def campaign(self) -> Campaign: ...

    @property
    def summary(self) -> Summary: ...


def escape_of(
    run: MeasuredRun, capacitance: float, critical_current: float | None = None, joint: bool = False
) -> Escape:
    """Fits each point on its own, or with `joint` one critical current to all. All in SI.

    A `critical_current` is held, not fitted.
    """
    if joint and critical_current is not None:
        raise InputError(
            "A joint fit finds the critical current, so it cannot also be held. "
            "Ask for one of the two."
        )
    # The bounds are far outside any junction's: they catch a slip of the unit.
    if not 1e-19 <= capacitance <= 1e-6:
        raise InputError(
            f"A capacitance of {quantity(capacitance, 'F')} is not a junction's. "
            "Check the sign and the unit, like 100 fF."
        )
    if critical_current is not None and not 1e-15 <= abs(critical_current) <= 1:
        raise InputError(
            f"A critical current of {quantity(critical_current)} is not a junction's. "
            "Check the unit, like 1 uA."
        )
    held = critical_current and abs(critical_current)
    campaign, summary = run.campaign, run.summary
    points = tuple(
        escape_of_point(point, capacitance, campaign.pulse_at(point.settings).width, held, errors)
        for point, errors in zip(summary.points, rate_errors(campaign, summary), strict=True)
    )
    if joint:
        return Escape(summary, capacitance, held, *join(points, campaign.sweep))
    return Escape(summary, capacitance, held, points)
