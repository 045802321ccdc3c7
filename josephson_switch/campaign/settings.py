"""The campaign: everything that a run is told, validated and in SI."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator, model_validator

from josephson_switch.campaign.axes import Axis
from josephson_switch.campaign.axis_instruments import (
    GENERAL_MODELS,
    PYTHON,
    AxisInstrumentSettings,
    Monitor,
)
from josephson_switch.campaign.instruments import InstrumentSettings, RigSettings
from josephson_switch.campaign.section import KeyedError, Section
from josephson_switch.campaign.simulation import Simulation
from josephson_switch.campaign.sweep_problems import sweep_problems
from josephson_switch.campaign.units import Count, Current, Fraction, Seconds
from josephson_switch.errors import Problem
from josephson_switch.support.formatting import quantity

_MOST_AXES = 6
_BEYOND_ANY_GENERATOR = 1.0  # amperes; 20 V into 50 Ω gives 0.4
PUBLISHED_OVERHEAD = 228.4  # pulse periods for each burst, on the bench of the 2005 experiment


class Pulse(Section):
    width: Seconds = Field(gt=0)
    period: Seconds = Field(gt=0)
    edge: Seconds | None = Field(None, gt=0)  # rise and fall time; None leaves the generator's own


class Limits(Section):
    max_current: Current | None = Field(None, gt=0)


class Search(Section):
    interval: tuple[Current, Current]
    method: Literal["published", "quick", "grid"] = "published"
    pulses: Count | None = Field(None, ge=1, le=10**9)  # None is "auto"
    first_step: Current | None = Field(None, gt=0)
    estimate: Literal["I", "II"] = "I"
    expected_width: Current | None = Field(None, gt=0)
    levels: Count = Field(31, ge=3, le=10_000)

    @property
    def sign(self) -> float:
        """−1 for negative pulses."""
        return -1.0 if min(self.interval) < 0 else 1.0

    @property
    def magnitudes(self) -> tuple[float, float]:
        low, high = sorted(map(abs, self.interval))
        return low, high

    @field_validator("pulses", mode="before")
    @classmethod
    def _auto(cls, given: Any) -> Any:
        return None if given == "auto" else given

    @field_validator("interval", mode="before")
    @classmethod
    def _two_ends(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise ValueError("needs two currents, with decimal points, like [0 nA, 300.5 nA].")
        return given

    @model_validator(mode="after")
    def _check(self) -> Search:
        first, last = self.interval
        if min(first, last) < 0 < max(first, last):
            raise KeyedError(
                "crosses zero. Measure one polarity at a time: [0 nA, 300 nA] or [-300 nA, 0 nA].",
                "interval",
            )
        if first == last or first > last >= 0:
            raise KeyedError("must rise. Put the lower end first, like [0 nA, 300 nA].", "interval")
        if self.method != "grid" and self.pulses is not None and self.pulses < 2:
            raise KeyedError("one pulse cannot show both outcomes. Use 3 or more.", "pulses")
        return self


class FollowUp(Section):
    criterion: Literal["quantiles", "d-optimal", "width", "midpoint"] = "quantiles"
    schedule: Literal["cost-aware", "geometric"] = "cost-aware"
    first_pulses: Count = Field(50, ge=1)  # at each level, on the geometric schedule
    growth: Fraction = Field(0.1, ge=0, le=10)


class Stop(Section):
    width_precision: Fraction | None = Field(None, ge=1e-6)
    midpoint_precision: Current | None = Field(None, gt=0)
    max_pulses: Count | None = Field(None, ge=1)
    max_time: Seconds | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Stop:
        if self.width_precision is not None and self.width_precision >= 0.5:
            raise KeyedError("must be below 50 %. Write the % sign, like 1 %.", "width_precision")
        if all(value is None for _, value in self):
            raise KeyedError("needs a precision or a budget, like width_precision: 1 %.")
        return self


class ReadoutRates(Section):
    false_rate: Fraction = Field(0.0, ge=0, le=0.25)
    miss_rate: Fraction = Field(0.0, ge=0, le=0.25)
    check: bool = False  # the rates are not known, and criterion quantiles looks for them

    @model_validator(mode="after")
    def _check(self) -> ReadoutRates:
        if self.check and (self.false_rate or self.miss_rate):
            raise KeyedError("cannot go with rates, which are taken as exact. Keep one.", "check")
        return self


class Campaign(Section):
    name: str = Field("campaign", min_length=1, max_length=500)
    notes: str = Field("", max_length=100_000)
    rig: RigSettings
    pulse: Pulse
    limits: Limits = Limits()
    model: Literal["cloglog", "logit", "probit"] = "cloglog"
    search: Search
    follow_up: FollowUp = FollowUp()
    stop: Stop = Stop(width_precision=0.01)
    readout: ReadoutRates | Literal["calibrate"] = ReadoutRates(check=True)
    sweep: tuple[Axis, ...] = ()
    monitor: tuple[Monitor, ...] = ()
    simulation: Simulation = Simulation()

    _text: str = PrivateAttr("")
    _path: Path | None = PrivateAttr(None)

    @field_validator("readout", mode="wrap")
    @classmethod
    def _rates_or_calibrate(cls, given: Any, handler: Any) -> Any:
        # Chosen here, so that a mistake gets one message and not one for each alternative.
        if isinstance(given, str) and given != "calibrate":
            raise ValueError("is either calibrate, or rates like {false_rate: 0.5 %}.")
        given = {"check": True} if given is None else given
        return handler(given if given == "calibrate" else ReadoutRates.model_validate(given))

    @field_validator("notes", mode="before")
    @classmethod
    def _no_notes(cls, given: Any) -> Any:
        return "" if given is None else given

    @field_validator("monitor", mode="before")
    @classmethod
    def _no_monitors(cls, given: Any) -> Any:
        return () if given is None else given

    @field_validator("sweep", mode="before")
    @classmethod
    def _few_axes(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and len(given) > _MOST_AXES:  # before ranges expand
            raise ValueError(f"has over {_MOST_AXES} axes. Split the campaign.")
        return () if given is None else given

    @property
    def text(self) -> str:
        """The file as written; empty for a campaign made in Python."""
        return self._text

    @property
    def path(self) -> Path | None:
        return self._path

    def from_source(self, text: str, path: Path | None) -> Campaign:
        copy = self.model_copy()
        copy._text, copy._path = text, path
        return copy

    @property
    def max_current(self) -> float:
        return self.limits.max_current or self.search.magnitudes[1]

    @property
    def measures_shape(self) -> bool:
        """A grid and the geometric schedule take the link's shape on trust, as the paper does."""
        stages = self.follow_up
        is_adaptive = self.search.method != "grid" and stages.schedule == "cost-aware"
        return is_adaptive and stages.criterion == "quantiles"

    @property
    def criterion(self) -> str:
        """The one in force."""
        named = self.follow_up.criterion
        return "d-optimal" if named == "quantiles" and not self.measures_shape else named

    @property
    def assumed_overhead(self) -> float:
        """Seconds lost on each burst, where nothing has been measured."""
        declared = self.rig.burst_overhead
        return PUBLISHED_OVERHEAD * self.pulse.period if declared is None else declared

    @property
    def point_count(self) -> int:
        return math.prod(len(axis.values) for axis in self.sweep)

    def positions_of(self, point: int) -> tuple[int, ...]:
        """Where a point lies along each axis. The last axis moves fastest."""
        positions = []
        for axis in reversed(self.sweep):
            point, position = divmod(point, len(axis.values))
            positions.append(position)
        return tuple(reversed(positions))

    def settings_of(self, point: int) -> dict[str, float]:
        places = zip(self.sweep, self.positions_of(point), strict=True)
        return {axis.name: axis.values[position] for axis, position in places}

    def pulse_at(self, settings: Mapping[str, float]) -> Pulse:
        """With the built-in axes at these settings."""
        changes = {"width": settings["pulse_width"]} if "pulse_width" in settings else {}
        if "pulse_period" in settings and any(axis.kind == "pulse_period" for axis in self.sweep):
            changes["period"] = settings["pulse_period"]
        return self.pulse.model_copy(update=changes) if changes else self.pulse

    def at(self, settings: Mapping[str, float]) -> Campaign:
        """As it applies to one point: with that point's pulse, and its polarity."""
        changes: dict[str, Any] = {}
        if (pulse := self.pulse_at(settings)) is not self.pulse:
            changes["pulse"] = pulse
        if any(axis.kind == "polarity" and settings.get(axis.name) == -1 for axis in self.sweep):
            mirrored = tuple(sorted(0.0 - end for end in self.search.interval))
            changes["search"] = self.search.model_copy(update={"interval": mirrored})
        return self.model_copy(update=changes) if changes else self

    def with_own_axes(self, names: Collection[str]) -> Campaign:
        """These axes are set from Python, so their names mean nothing to the program."""
        own = {"instrument": AxisInstrumentSettings()}
        axes = tuple(
            axis.model_copy(update=own)
            if axis.name in names and axis.kind in ("polarity", "pulse_period")
            else axis
            for axis in self.sweep
        )
        return self.model_copy(update={"sweep": axes})

    def without_general_models(self) -> Campaign:
        """Only with the instruments that have a driver of ours."""
        axes = tuple(
            axis.model_copy(update={"instrument": AxisInstrumentSettings()})
            if axis.instrument and axis.instrument.model in GENERAL_MODELS
            else axis
            for axis in self.sweep
        )
        return self.model_copy(update={"sweep": axes, "monitor": ()})

    def instruments(self) -> dict[str, InstrumentSettings]:
        """By role: "generator", "counter", "sweep.NAME" and "monitor.NAME"."""
        roles: dict[str, InstrumentSettings | None] = {
            "generator": self.rig.generator,
            "counter": self.rig.counter,
            **{f"sweep.{axis.name}": axis.instrument for axis in self.sweep},
            **{f"monitor.{monitor.name}": monitor.instrument for monitor in self.monitor},
        }
        return {role: found for role, found in roles.items() if found and found.model != PYTHON}

    def with_addresses(self, addresses: dict[str, str]) -> Campaign:
        """This campaign with its instruments moved. Only the general models may be left out."""
        settings = self.model_dump()
        places = {role: settings["rig"][role] for role in ("generator", "counter")}
        for section in ("sweep", "monitor"):
            places |= {f"{section}.{one['name']}": one["instrument"] for one in settings[section]}
        for role, instrument in self.instruments().items():
            if role in addresses or instrument.model not in GENERAL_MODELS:
                places[role]["address"] = addresses[role]
        return Campaign.model_validate(settings).from_source(self.text, self.path)

    def problems(self) -> Iterator[Problem]:
        """Conflicts between sections."""
        top = self.search.magnitudes[1]
        if top > self.max_current:
            yield Problem(
                ("search", "interval"),
                f"reaches {quantity(top, digits=8)}, above limits.max_current "
                f"({quantity(self.max_current, digits=8)}). Narrow the interval, or raise the "
                "limit only if the sample can take it.",
            )
        if (self.limits.max_current or 0.0) > _BEYOND_ANY_GENERATOR:
            yield Problem(
                ("limits", "max_current"),
                f"is {quantity(self.max_current)}, which no pulse generator can reach, so it "
                "protects nothing. Check its prefix, like 1.2 uA.",
            )
        if self.rig.kind == "visa" and self.limits.max_current is None:
            yield Problem(
                ("limits", "max_current"),
                "is missing. A real bench needs the largest current that the sample can take, "
                "like limits: {max_current: 350 nA}.",
            )
        yield from sweep_problems(self.sweep, self.monitor, self.pulse.width, self.pulse.period)
