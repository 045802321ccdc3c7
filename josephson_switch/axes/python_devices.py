"""Functions, QCoDeS parameters and PyMeasure controls as devices. Neither package is imported."""

from __future__ import annotations

import difflib
import inspect
import math
from collections.abc import Callable
from typing import Any

from josephson_switch.axes.device import Device, Scale
from josephson_switch.campaign.axis_instruments import NAMES_A_SETTING, AxisInstrumentSettings

_NO_GETTER = (AttributeError, LookupError, NotImplementedError)


class FunctionDevice(Device):
    def __init__(
        self, setter: Callable[[float], object], getter: Callable[[], float] | None = None
    ) -> None:
        self._setter, self._getter, self.is_readable = setter, getter, getter is not None

    def set(self, value: float) -> None:
        self._setter(value)

    def read(self) -> float:
        assert self._getter is not None
        return self._getter()


class ParameterDevice(Device):
    """Anything with `set`, as a QCoDeS parameter has. `reading` is another one to read."""

    def __init__(self, parameter: Any, reading: Any = None, then: Any = None) -> None:
        self._parameter, self._reading = parameter, parameter if reading is None else reading
        self._then = then
        self.unit = str(getattr(parameter, "unit", "") or "")
        can_get = callable(getattr(self._reading, "get", None))
        self.is_readable = can_get and bool(getattr(self._reading, "gettable", True))
        name = str(getattr(self._reading, "name", ""))
        self.reads_its_setting = bool(NAMES_A_SETTING.search(name) or (then and reading is None))

    def validate(self, value: float) -> None:
        if callable(validate := getattr(self._parameter, "validate", None)):
            validate(self._typed(value))

    def prepare(self, value: float, ramp_to: Callable[[float], None]) -> None:
        if getattr(self._parameter, "step", None) and getattr(self._parameter, "gettable", False):
            self._parameter.get()  # QCoDeS steps from its cached value, and jumps without one

    def set(self, value: float) -> None:
        self._parameter.set(self._typed(value))
        if self._then:
            self._then()

    def read(self) -> float:
        found = self._reading.get()
        scale = Scale(self.unit, str(getattr(self._reading, "unit", "") or ""))
        return math.nan if found is None else scale.to_axis(float(found))

    def _typed(self, value: float) -> float:
        wants_integers = "Ints" in type(getattr(self._parameter, "vals", None)).__name__
        return int(value) if wants_integers and value.is_integer() else value


class AttributeDevice(Device):
    """An object's attribute or method, as PyMeasure's instruments have. Names may be dotted."""

    def __init__(
        self, owner: Any, name: str | None, then: str | None = None, read: str | None = None
    ) -> None:
        """Raises AttributeError for a name that is not there, or cannot do its job."""
        self._target = name and member_of(owner, name)
        self._then = then and member_of(owner, then)
        self._source = member_of(owner, read or name or "")
        if self._then and not _is_method(*self._then):
            raise AttributeError(f"{then} is not a method")
        if self._target and _is_read_only(*self._target):
            raise AttributeError(f"{name} can only be read")
        self.is_readable = bool(read) or not _is_method(*self._source)
        is_target = NAMES_A_SETTING.search(self._source[1])
        self.reads_its_setting = bool(is_target or (then and not read))
        self._must_read = bool(read)

    def open(self) -> None:
        if self.is_readable and not self._must_read:
            try:
                self.read()
            except _NO_GETTER:
                self.is_readable = False

    def validate(self, value: float) -> None:
        """With the validator that a PyMeasure control keeps among its setter's defaults."""
        assert self._target
        owner, name = self._target
        control = inspect.getattr_static(owner, name, None)
        if not isinstance(control, property) or not inspect.isfunction(control.fset):
            return
        defaults = inspect.signature(control.fset).parameters
        if {"validator", "values"} <= defaults.keys():
            prefix = f"{getattr(control, 'prefix', '')}{name}"  # a model may override either
            validator, values = (
                getattr(owner, f"{prefix}_{key}", defaults[key].default)
                for key in ("validator", "values")
            )
            if (accepted := validator(value, values)) != value:
                raise ValueError(f"it would make that {accepted}")

    def set(self, value: float) -> None:
        assert self._target
        if _is_method(*self._target):
            getattr(*self._target)(value)
        else:
            setattr(*self._target, value)
        if self._then:
            getattr(*self._then)()

    def read(self) -> float:
        found = getattr(*self._source)
        return found() if callable(found) else found  # type: ignore[no-any-return]


def member_of(owner: Any, path: str) -> tuple[Any, str]:
    """The object that holds the last name of a path like "channels[0].volts", and that name."""
    *steps, name = path.split(".")
    for step in steps:
        owner = follow(owner, step)
    if not hasattr(type(owner), name) and not hasattr(owner, name):
        raise _no_member(owner, name)
    return owner, name


def follow(owner: Any, step: str) -> Any:
    """One step of a path: a name, perhaps with an index."""
    name, _, index = step.removesuffix("]").partition("[")
    try:
        found = getattr(owner, name)
    except AttributeError:
        raise _no_member(owner, name) from None
    return found[int(index) if index.lstrip("-").isdigit() else index] if index else found


def _no_member(owner: Any, name: str) -> AttributeError:
    public = [known for known in dir(owner) if not known.startswith("_")]
    close = " or ".join(difflib.get_close_matches(name, public, n=2))
    return AttributeError(f"{type(owner).__name__} has no {name}{close and f', but has {close}'}")


def _is_read_only(owner: Any, name: str) -> bool:
    """A PyMeasure measurement has a setter too, but one without a command."""
    control = inspect.getattr_static(owner, name, None)
    setter = getattr(control, "fset", True)
    if not inspect.isfunction(setter):
        return setter is None
    command = inspect.signature(setter).parameters.get("set_command")
    overridden = f"{getattr(control, 'prefix', '')}{name}_set_command"
    return command is not None and getattr(owner, overridden, command.default) is None


def _is_method(owner: Any, name: str) -> bool:
    """Without reading a property, which would talk to the instrument."""
    found = inspect.getattr_static(owner, name, None)
    if found is None:  # made up by __getattr__, as a QCoDeS instrument's parameters are
        found = getattr(owner, name, None)
    return callable(found) or isinstance(found, classmethod)


def device_of(target: Any, settings: AxisInstrumentSettings) -> Device:
    """For a value of `axes=`. Raises TypeError or AttributeError if it cannot be set."""
    device = _wrapped(target, settings)
    if settings.unit and device.unit and settings.unit != device.unit:
        raise TypeError(f"it is in {device.unit}, but the campaign says {settings.unit}")
    device.unit = settings.unit or device.unit
    return device


def _wrapped(target: Any, settings: AxisInstrumentSettings) -> Device:
    is_pair = isinstance(target, tuple) and len(target) == 2
    if is_pair and isinstance(target[1], str):
        return AttributeDevice(target[0], target[1], then=settings.then, read=settings.read)
    if settings.then or settings.read:
        raise TypeError("the keys then and read need a pair of an instrument and a name")
    if is_pair and callable(getattr(target[0], "set", None)):
        return ParameterDevice(*target)
    if is_pair and all(map(callable, target)):
        return FunctionDevice(*target)
    if callable(getattr(target, "set", None)) and getattr(target, "settable", True):
        return ParameterDevice(target)
    if callable(target) and not hasattr(target, "settable"):
        return FunctionDevice(target)
    if hasattr(type(target), "value"):  # a PyMeasure Parameter, which only holds a number
        device = FunctionDevice(lambda value: setattr(target, "value", value))
        device.unit = str(getattr(target, "units", "") or "")
        return device
    raise TypeError("it is none of those")
