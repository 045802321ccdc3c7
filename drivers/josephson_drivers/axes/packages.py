"""Instruments that QCoDeS or PyMeasure drives. Each package is imported only when one is opened."""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from josephson_drivers.link.addresses import canonical
from josephson_drivers.roles.catalog import class_named
from josephson_drivers.roles.connections import Connections
from josephson_switch.axes.device import Device
from josephson_switch.axes.python_devices import (
    AttributeDevice,
    ParameterDevice,
    follow,
    member_of,
)
from josephson_switch.campaign.axis_instruments import AxisInstrumentSettings


class Packages:
    """Opens each station and each instrument once, however many axes use it."""

    def __init__(self, connections: Connections) -> None:
        self.connections, self.closing = connections, ExitStack()
        campaign_path = connections.campaign.path
        self._folder = campaign_path.parent if campaign_path else Path.cwd()
        self._stations: dict[Path, Any] = {}
        self._instruments: dict[tuple[str, str], Any] = {}

    def from_station(self, file: str, name: str) -> Any:
        path = (self._folder / file).resolve()
        if path not in self._stations:
            qcodes = import_module("qcodes")
            self._stations[path] = qcodes.Station(
                config_file=str(path), default=False, use_monitor=False
            )
        if (key := (str(path), name)) not in self._instruments:
            self.connections.reserve(f"{path} {name}", f"The instrument {name} of {file}")
            self._instruments[key] = instrument = self._stations[path].load_instrument(name)
            self.closing.callback(_quietly, instrument.close)
        return self._instruments[key]

    def from_class(self, settings: AxisInstrumentSettings) -> Any:
        address, rig = settings.address, self.connections.campaign.rig
        if (key := (str(settings.class_), canonical(address))) not in self._instruments:
            self.connections.reserve(
                canonical(address, resolve=True), f"The instrument at {address}"
            )
            options = {name: typed(value) for name, value in settings.options.items()}
            if rig.visa_library != "@py":
                options.setdefault("visa_library", rig.visa_library)
            driver = class_named(str(settings.class_), self._folder)
            self._instruments[key] = instrument = driver(address, **options)
            # Never its shutdown(), which would ramp a source or a magnet down.
            self.closing.callback(_quietly, lambda: instrument.adapter.close())
        return self._instruments[key]


class PackagedDevice(Device):
    """Hands everything on to the device that opening it finds."""

    _inner: Device

    def __init__(
        self,
        settings: AxisInstrumentSettings,
        packages: Packages,
        is_excessive: Callable[[float, str], bool],
        rest: Callable[[str], float],
    ) -> None:
        """Both functions work in a given unit. `rest` is the allowed value nearest to zero."""
        self._rest = rest
        self._settings, self._packages, self._is_excessive = settings, packages, is_excessive
        self._is_set_up = False

    def open(self) -> None:
        self._inner = inner = self._find()
        if self._settings.set is None:  # a monitor is never moved, so this is its only chance
            self._set_up()
        inner.open()
        self.unit = inner.unit or self._settings.unit or ""
        if self._settings.unit not in (None, self.unit):
            raise ValueError(
                f"its unit is {self.unit}, but the campaign says {self._settings.unit}"
            )
        self.is_readable, self.reads_its_setting = inner.is_readable, inner.reads_its_setting

    def validate(self, value: float) -> None:
        self._inner.validate(value)

    def prepare(self, value: float, ramp_to: Callable[[float], None]) -> None:
        if not self._is_set_up and self._settings.setup and self.is_readable:
            # The set-up may switch the output on, at whatever its last user left.
            found = self._reading_if_on()
            if found is None:
                self.set(self._rest(self.unit))
            elif self._is_excessive(found, self.unit):
                ramp_to(value)
        self._set_up()
        self._inner.prepare(value, ramp_to)

    def set(self, value: float) -> None:
        self._inner.set(value)

    def read(self) -> float:
        return self._inner.read()

    def describe(self) -> dict[str, Any]:
        given = self._settings.model_dump(mode="json", exclude_defaults=True, by_alias=True)
        return {"identity": self._identity(), "settings": given}

    def _reading_if_on(self) -> float | None:
        """A source-meter cannot be read while its output is off."""
        for _ in range(3):
            with suppress(Exception):
                return float(self.read())
        return None

    def _set_up(self) -> None:
        if not self._is_set_up:
            for path, value in dict(self._settings.setup).items():  # type: ignore[arg-type]
                self._apply(path, typed(value))
            self._is_set_up = True

    def _find(self) -> Device:
        raise NotImplementedError

    def _apply(self, path: str, value: Any) -> None:
        raise NotImplementedError

    def _identity(self) -> str:
        raise NotImplementedError


class QcodesDevice(PackagedDevice):
    def _find(self) -> Device:
        settings = self._settings
        parameter = self._member(settings.set or settings.read or "")
        reading = self._member(settings.read) if settings.read else parameter
        if settings.set and not getattr(parameter, "settable", False):
            raise TypeError(f"{settings.set} is not a parameter that can be set")
        if settings.read and not getattr(reading, "gettable", False):
            raise TypeError(f"{settings.read} is not a parameter that can be read")
        return ParameterDevice(parameter, reading, settings.then and self._member(settings.then))

    def _member(self, path: str) -> Any:
        name, *steps = path.split(".")
        found = self._packages.from_station(str(self._settings.station), name)
        for step in steps:
            found = follow(found, step)
        return found

    def _apply(self, path: str, value: Any) -> None:
        self._member(path)() if value is None else self._member(path).set(value)

    @property
    def _instrument(self) -> Any:
        return self._member((self._settings.set or self._settings.read or "").partition(".")[0])

    def _identity(self) -> str:
        known = self._instrument.IDN.cache.get() or {}
        fields = (known.get(field) for field in ("vendor", "model", "serial"))
        return ",".join(str(field) for field in fields if field) or type(self._instrument).__name__

    def describe(self) -> dict[str, Any]:
        encoder = import_module("qcodes.utils").NumpyJSONEncoder
        text = json.dumps(self._instrument.snapshot(), cls=encoder)
        return super().describe() | {"snapshot": json.loads(text, parse_constant=lambda _: None)}


class PymeasureDevice(PackagedDevice):
    def _find(self) -> Device:
        settings = self._settings
        self._instrument = self._packages.from_class(settings)
        return AttributeDevice(self._instrument, settings.set, settings.then, settings.read)

    def _apply(self, path: str, value: Any) -> None:
        owner, name = member_of(self._instrument, path)
        if value is None:
            getattr(owner, name)()
        elif inspect.isroutine(inspect.getattr_static(owner, name, None)):
            getattr(owner, name)(value)
        else:
            setattr(owner, name, value)

    def _identity(self) -> str:
        return type(self._instrument).__name__


def typed(value: Any) -> Any:
    """A campaign's values are all text. Here true, false and numbers become what they say."""
    if isinstance(value, str):
        with suppress(ValueError):
            return json.loads(value.lower() if value in ("True", "False") else value)
    return value


def _quietly(close: Callable[[], object]) -> None:
    with suppress(Exception):
        close()
