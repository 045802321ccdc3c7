"""Campaign keys that describe instruments."""

from pydantic import Field

from josephson_switch.campaign.section import Section
from josephson_switch.campaign.units import (
    Count,
    Current,
    CurrentRate,
    Decibels,
    Resistance,
    Seconds,
    Voltage,
)


class InstrumentSettings(Section):
    model: str
    address: str


class GeneratorSettings(InstrumentSettings):
    channel: Count = Field(1, ge=1, le=2)


class CounterSettings(InstrumentSettings):
    threshold: Voltage


class AxisInstrumentSettings(InstrumentSettings):
    limit: Current | None = Field(None, gt=0)
    ramp: CurrentRate | None = Field(None, gt=0)


class RigSettings(Section):
    kind: str
    generator: GeneratorSettings | None = None
    counter: CounterSettings | None = None
    bias_resistance: Resistance | None = Field(None, gt=0)
    attenuation: Decibels = Field(0.0, ge=0, le=200)
    timeout: Seconds = Field(5.0, gt=0)
    burst_overhead: Seconds | None = Field(None, ge=0)
    resolution: Current | None = Field(None, gt=0)  # for rigs that cannot tell it themselves
