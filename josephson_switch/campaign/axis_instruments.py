"""Campaign keys that say what sets or reads a value, and within which bounds."""

from __future__ import annotations

from typing import Any

from pydantic import ConfigDict, Field, model_validator

from josephson_switch.campaign.instruments import InstrumentSettings
from josephson_switch.campaign.lab_units import conversion, result_unit
from josephson_switch.campaign.section import KeyedError, Section
from josephson_switch.campaign.units import Count, Seconds, parse_in

PYTHON = "python"  # the model of an axis that `axes=` sets
GENERAL_MODELS = ("scpi", "qcodes", "pymeasure")  # they serve any quantity, and have no emulator
RULE_KEYS = ("limit", "ramp", "tolerance", "settle_time", "settle_timeout")
_FRIDGE_SETTLE_TIME = 30.0


class AxisInstrumentSettings(InstrumentSettings):
    """`limit`, `ramp` and `tolerance` are in the axis's SI unit, whatever `unit` is."""

    model_config = ConfigDict(populate_by_name=True)

    model: str = PYTHON
    address: str = ""
    limit: float | tuple[float, float] | None = None  # a magnitude, or both ends
    ramp: float | None = Field(None, gt=0)  # for each second
    tolerance: float | None = Field(None, gt=0)
    settle_time: Seconds = Field(0.0, ge=0)
    settle_timeout: Seconds | None = Field(None, gt=0)
    # For a Lake Shore.
    heater: Count | None = Field(None, ge=0)  # None: the model's sample heater
    heater_range: Count | None = Field(None, ge=1)  # None: as set on the controller
    # For the general models.
    unit: str | None = None  # the one that the instrument speaks
    set: str | None = None
    then: str | None = None
    read: str | None = None
    setup: tuple[str, ...] | dict[str, Any] = ()
    termination: str | None = None
    station: str | None = None
    class_: str | None = Field(None, alias="class")
    options: dict[str, Any] = Field({})

    @property
    def bounds(self) -> tuple[float, float] | None:
        limit = self.limit
        return limit if limit is None or isinstance(limit, tuple) else (-limit, limit)

    @property
    def place(self) -> str:
        """Where the instrument is, in a few words."""
        return self.address or self.station or "this program"

    @model_validator(mode="before")
    @classmethod
    def _setup_is_a_list_or_keys(cls, given: Any) -> Any:
        setup = given.get("setup") if isinstance(given, dict) else None
        is_commands = isinstance(setup, list | tuple) and all(isinstance(c, str) for c in setup)
        if setup is not None and not is_commands and not isinstance(setup, dict):
            raise KeyedError(
                'is a list of commands, like ["OUTP ON"], or keys with values.', "setup"
            )
        return given

    @model_validator(mode="after")
    def _check_unit(self) -> AxisInstrumentSettings:
        try:
            result_unit(self.unit or "")
        except ValueError as error:
            raise KeyedError(str(error), "unit") from None
        return self


class Monitor(Section):
    """A value that is read with each burst, and never set."""

    name: str = Field(min_length=1, max_length=100)
    instrument: AxisInstrumentSettings


def in_axis_unit(given: dict[str, Any], unit: str) -> dict[str, Any]:
    """An instrument's keys, with those that share the axis's dimension as numbers in its unit."""
    keys = dict(given)
    for key, wanted in (("limit", unit), ("ramp", f"{unit}/s"), ("tolerance", unit)):
        try:
            if (value := keys.get(key)) is not None:
                keys[key] = _limit(value, unit) if key == "limit" else parse_in(value, wanted)
        except ValueError as error:
            raise KeyedError(str(error), "instrument", key) from None
    spoken = keys.get("unit")
    try:
        is_foreign = unit and isinstance(spoken, str) and conversion(spoken, unit) is None
    except ValueError:  # the section itself reports an unknown unit
        is_foreign = False
    if is_foreign:
        raise KeyedError(
            f"is {spoken}, but the axis's values are in {unit}. Correct one.", "instrument", "unit"
        )
    if unit == "K" and keys.get("model", PYTHON) != PYTHON:
        keys.setdefault("settle_time", _FRIDGE_SETTLE_TIME)
    return keys


def _limit(given: Any, unit: str) -> float | tuple[float, float]:
    if not isinstance(given, list | tuple):
        if unit.startswith("dB"):
            raise ValueError(f"needs both ends in {unit}, like [-30 {unit}, 0 {unit}].")
        if (magnitude := parse_in(given, unit)) <= 0:
            raise ValueError("is out of range. Make it above 0, or give both ends in brackets.")
        return magnitude
    ends = [parse_in(end, unit) for end in given]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("is one magnitude, or two ends in brackets with the lower one first.")
    return ends[0], ends[1]
