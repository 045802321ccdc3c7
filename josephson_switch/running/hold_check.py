"""Proves that the hold alone does not switch the junction, before any count relies on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from scipy.special import bdtrc

from josephson_switch.campaign.settings import Campaign
from josephson_switch.errors import PointError
from josephson_switch.rig import Burst, Request
from josephson_switch.support.formatting import quantity

_PULSES = 2000  # none of which switching puts the hold's share below 0.15 %
_AHEAD = 1.05  # a proof this much higher serves the levels that follow
_UNLIKELY = 0.002


class HoldCheck:
    """The hold follows the probe, so it is proved up to a level, and again for each point."""

    def __init__(self, campaign: Campaign, note: Callable[[str, str], None]) -> None:
        self._campaign, self._note = campaign, note
        self._point, self._proved = -1, 0.0

    def before(self, request: Request, burst: Burst, fire: Callable[[Request], Burst]) -> None:
        """Raises PointError if the hold could have made the switches of `burst`.

        A burst in which nearly all pulses or none switched lies off the curve, and needs no proof.
        """
        hold, level = self._campaign.pulse.hold, abs(request.current)
        if request.point != self._point:
            self._point, self._proved = request.point, 0.0
        if hold is None or level <= self._proved or not 0 < burst.switches < 0.97 * burst.pulses:
            return

        def alone(height: float) -> int:
            current = height if request.current > 0 else -height
            return fire(replace(request, current=current, pulses=_PULSES, hold_only=True)).switches

        ahead = min(_AHEAD * level, self._campaign.search.magnitudes[1])
        for height in dict.fromkeys((ahead, level)):
            count = alone(height)
            false = alone(0.5 * height) if count else 0  # such counts do not follow the level
            seen = (
                f"The hold alone, at {quantity(hold.level * height)}, gave {count} counts in "
                f"{_PULSES} pulses" + (f", and {false} at half that." if count else ".")
            )
            self._note("hold", seen)
            is_rare = count < 0.25 * _PULSES
            if is_rare and (not count or bdtrc(count - 1, count + false, 0.5) > _UNLIKELY):
                self._proved = height
                return
        raise PointError(
            f"{seen} So the curve would not be the probe's. Lower pulse.hold.level, or shorten "
            "the hold. If both counts are high, check the counter's threshold."
        )
