"""Campaign keys that describe a simulated junction. The controller never reads them."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, model_validator

from josephson_switch.campaign.section import KeyedError, Section
from josephson_switch.campaign.units import (
    Capacitance,
    Current,
    Fraction,
    Seconds,
    Temperature,
    Voltage,
    WalkRate,
)

_CURVE_KEYS = ("midpoint", "width")
_ESCAPE_KEYS = ("critical_current", "capacitance", "temperature")


class Squid(Section):
    period: Current = Field(gt=0)  # coil current for one flux quantum
    offset: Current = 0.0  # coil current at zero flux
    asymmetry: Fraction = Field(0.0, ge=0, le=1)


class Jump(Section):
    time: Seconds = Field(ge=0)
    by: Current


class Poisoning(Section):
    fraction: Fraction = Field(gt=0, lt=1)  # of the pulses, at random
    shift: Current = Field(gt=0)  # how far the curve lies lower for them


class Gate(Section):
    pinch_off: Voltage  # no critical current is left here
    full: Voltage = 0.0  # and from here on it is whole

    @model_validator(mode="after")
    def _check(self) -> Gate:
        if self.pinch_off == self.full:
            raise KeyedError("must differ from full, like -2 V.", "pinch_off")
        return self


class JunctionSettings(Section):
    model: Literal["cloglog", "logit", "probit", "escape"] = "cloglog"
    midpoint: Current | None = None
    width: Current | None = Field(None, gt=0)
    critical_current: Current | None = Field(None, gt=0)
    capacitance: Capacitance | None = Field(None, gt=0)
    temperature: Temperature | None = Field(None, ge=0)
    squid: Squid | None = None
    gate: Gate | None = None
    diode: Fraction = Field(0.0, gt=-1, lt=1)  # (I+ − I−) / (I+ + I−)
    drift: WalkRate = Field(0.0, ge=0)
    jumps: tuple[Jump, ...] = ()
    heating: Current = Field(0.0, ge=0)  # how far a switch lowers the curve for the next pulse
    cooling_time: Seconds | None = Field(None, gt=0)  # of that heating, between two pulses
    bias_noise: Current = Field(0.0, ge=0)  # RMS, Gaussian, and new for each pulse
    poisoning: Poisoning | None = None
    false_rate: Fraction | None = Field(None, ge=0, le=1)  # None: as declared under readout
    miss_rate: Fraction | None = Field(None, ge=0, le=1)

    @model_validator(mode="after")
    def _check_model_keys(self) -> JunctionSettings:
        needed = _ESCAPE_KEYS if self.model == "escape" else _CURVE_KEYS
        for key in (*_CURVE_KEYS, *_ESCAPE_KEYS):
            if (key in needed) == (getattr(self, key) is None):
                fault = "is missing" if key in needed else "does not belong here"
                raise KeyedError(f"{fault}. Model {self.model} takes {', '.join(needed)}.", key)
        return self


class Simulation(Section):
    junction: JunctionSettings | None = None
    delay: Seconds | None = Field(None, ge=0)  # of the readout; None: as declared in ramp.delay
