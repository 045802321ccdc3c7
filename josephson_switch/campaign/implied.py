"""The sections that a factor, a ramp or a manual rig implies, filled in before validation."""

from __future__ import annotations

from typing import Any

from josephson_switch.campaign.factor import with_levels_as_numbers
from josephson_switch.campaign.measurement import MANUAL_RIG, NO_PULSE, Pulse, Search
from josephson_switch.campaign.section import KeyedError
from josephson_switch.campaign.waveforms import Ramp

BY_A_RAMP = ("pulse", "search")


def with_implied_sections(given: dict[str, Any]) -> dict[str, Any]:
    if given.get("ramp") is not None:
        return given | _timing_and_range(given)
    rig, has_factor = given.get("rig"), given.get("factor") is not None
    kind = rig.get("kind") if isinstance(rig, dict) else getattr(rig, "kind", None)
    if given.get("pulse") is None and (kind == MANUAL_RIG or (has_factor and kind != "visa")):
        given = given | {"pulse": NO_PULSE}
    return with_levels_as_numbers(given) if has_factor else given


def _timing_and_range(given: dict[str, Any]) -> dict[str, Any]:
    """To limits, polarity, budgets and the record, a ramp is a pulse as high as its top."""
    for key in (*BY_A_RAMP, "factor"):
        if given.get(key) is not None:
            raise KeyedError("cannot go with ramp. Keep one of the two.", key)
    try:
        ramp = Ramp.model_validate(given["ramp"])
    except ValueError:  # the key reports its own mistakes
        ramp = Ramp(top=1.0, rate=1.0)
    low, high = sorted((ramp.start, ramp.top))
    return {
        "pulse": Pulse(width=ramp.rise, period=ramp.period),
        "search": Search(interval=(low, high)),
    }
