"""Things that users bring from Python: their own rig, and their own sweep axes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from josephson_switch.campaign.section import suggestion
from josephson_switch.campaign.settings import Campaign
from josephson_switch.errors import InputError, InstrumentError
from josephson_switch.rig import BaseRig, Burst, Request, Rig, RigContext
from josephson_switch.support.clock import Clock


class OwnRig(BaseRig):
    """Puts the campaign's limits and the run's time in front of any object with `fire`."""

    def __init__(self, campaign: Campaign, context: RigContext, inner: Rig) -> None:
        super().__init__(campaign, context)
        self._inner, self._cleanup = inner, ExitStack()
        self._time_shift: float | None = None if context.bursts_done else 0.0
        if isinstance(inner, BaseRig):
            inner.context = replace(inner.context, note=context.note)
            self.context = replace(context, clock=inner.context.clock)
        self._elapsed = context.clock.now()

    def open(self) -> None:
        inner = self._inner
        if isinstance(inner, AbstractContextManager):
            self._cleanup.enter_context(inner)
        elif hasattr(inner, "close"):
            self._cleanup.callback(inner.close)
        self.levels = getattr(inner, "levels", self.levels)
        self.simulated = bool(getattr(inner, "simulated", self.campaign.rig.kind == "simulated"))

    def close(self) -> None:
        self._cleanup.close()

    def recover(self) -> None:
        if isinstance(self._inner, BaseRig):
            self._inner.recover()

    def instruments(self) -> dict[str, dict[str, Any]]:
        if isinstance(self._inner, BaseRig):
            return self._inner.instruments()
        return {"rig": {"identity": type(self._inner).__name__, "settings": {}}}

    def _fire(self, request: Request) -> Burst:
        began = self.context.clock.now()
        burst = self._inner.fire(request)
        if not isinstance(burst, Burst):
            raise InstrumentError(f"The rig's fire() returned {burst!r}. It must return a Burst.")
        if not burst.start and not burst.duration:
            return replace(burst, start=began, duration=self.context.clock.now() - began)
        if self._time_shift is None:  # on resuming, the rig's own clock may have started over
            self._time_shift = max(self._elapsed - burst.start, 0.0)
        return replace(burst, start=burst.start + self._time_shift)


def _setter(name: str, target: Any) -> Callable[[float], object]:
    if isinstance(target, tuple) and len(target) == 2 and isinstance(target[1], str):
        if hasattr(type(target[0]), target[1]) or hasattr(*target):  # a PyMeasure control
            return partial(setattr, *target)
    elif callable(getattr(target, "set", None)):  # a QCoDeS parameter
        return target.set  # type: ignore[no-any-return]
    elif callable(target):
        return target  # type: ignore[no-any-return]
    elif hasattr(type(target), "value"):  # a PyMeasure Parameter
        return partial(setattr, target, "value")
    raise InputError(
        f"axes[{name!r}]: {target!r} cannot be set. Give a function of one value, a QCoDeS "
        'parameter, or a pair like (instrument, "source_voltage") that names a real attribute.'
    )


def undriven_axes(campaign: Campaign) -> list[str]:
    """The axes that nothing in the campaign file would move on a real bench."""
    return [
        axis.name
        for axis in campaign.sweep
        if axis.instrument is None and axis.kind not in ("pulse_width", "repeat")
    ]


class Axes:
    """Calls the users' setters when a value changes, and paces repetitions."""

    def __init__(self, campaign: Campaign, given: Mapping[str, Any], dry_run: bool) -> None:
        by_name = {axis.name: axis for axis in campaign.sweep}
        for name in given:
            if name not in by_name:
                remedy = suggestion(name, by_name) if by_name else "Add it under sweep."
                raise InputError(f"axes[{name!r}]: the campaign has no such axis. {remedy}")
            if by_name[name].instrument is not None:
                raise InputError(f"axes[{name!r}]: that axis has an instrument too. Keep one.")
        setters = {name: _setter(name, target) for name, target in given.items()}
        self._setters = {} if dry_run else setters  # they would move real instruments
        self._paces = {axis.name: axis.every for axis in campaign.sweep if axis.every}
        # Emulators are told of the axes that none of their instruments drives.
        self.follower: Callable[[Mapping[str, float]], None] = lambda settings: None
        self._values: dict[str, float] = {}
        self._due: dict[str, float] = {}

    def move(self, settings: Mapping[str, float], clock: Clock) -> None:
        self.follower(settings)
        for name, value in settings.items():
            if self._values.get(name) == value:
                continue
            if name in self._paces:
                clock.sleep(self._due.get(name, 0.0) - clock.now())
                self._due[name] = clock.now() + self._paces[name]
            if name in self._setters:
                self._setters[name](value)
            self._values[name] = value
