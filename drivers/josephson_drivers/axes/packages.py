"""Instruments that QCoDeS or PyMeasure drives. Each package is imported only when one is opened."""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from josephson_drivers.link.addresses import canonical
from josephson_drivers.roles.catalog import class_named
from josephson_drivers.roles.connections import Connections
from josephson_switch.axes.device import BadKey, Device
from josephson_switch.axes.python_devices import (
    AttributeDevice,
    ParameterDevice,
    follow,
    member_of,
)
from josephson_switch.campaign.axis_instruments import AxisInstrumentSettings
from josephson_switch.campaign.section import suggestion

_SAYS_OFF = re.compile(r"\boutput\b.*\b(?:off|on)\b", re.IGNORECASE)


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
            with _blaming("station", file, Exception):
                self._stations[path] = qcodes.Station(
                    config_file=str(path), default=False, use_monitor=False
                )
        if name not in (known := self._stations[path].config["instruments"]):
            raise BadKey(f"station: {file} has no instrument {name!r}. {suggestion(name, known)}")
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
            with _blaming("class", settings.class_, ImportError, AttributeError, ValueError):
                driver = class_named(str(settings.class_), self._folder)
            with _blaming("class", f"{settings.class_} with its options", TypeError):
                inspect.signature(driver).bind(address, **options)
            self._instruments[key] = instrument = driver(address, **options)
            # Never its shutdown(), which would ramp a source or a magnet down.
            self.closing.callback(_quietly, lambda: instrument.adapter.close())
        return self._instruments[key]


class PackagedDevice(Device):
    """Hands everything on to the device that opening it finds."""

    _inner: Device

    def __init__(self, settings: AxisInstrumentSettings, packages: Packages) -> None:
        self._settings, self._packages = settings, packages
        self.needs_set_up = bool(settings.setup)

    def open(self) -> None:
        settings = self._settings
        self.instrument = self._connect()
        paths = [(key, getattr(settings, key)) for key in ("set", "then", "read")]
        for key, path in (*paths, *(("setup", path) for path in settings.setup)):
            if path:
                with _blaming(key, path, AttributeError, LookupError, TypeError):
                    self._look_up(key, path)
        self._inner = inner = self._find()
        inner.open()
        self.unit = inner.unit or settings.unit or ""
        if settings.unit not in (None, self.unit):
            raise BadKey(f"unit: is {settings.unit}, but it declares {self.unit}. Remove the key.")
        self.is_readable, self.reads_its_setting = inner.is_readable, inner.reads_its_setting

    def validate(self, value: float) -> None:
        self._inner.validate(value)

    def prepare(self, value: float, ramp_to: Callable[[float], None]) -> None:
        self._inner.prepare(value, ramp_to)

    def set(self, value: float) -> None:
        self._inner.set(value)

    def read(self) -> float:
        return self._inner.read()

    def describe(self) -> dict[str, Any]:
        given = self._settings.model_dump(mode="json", exclude_defaults=True, by_alias=True)
        return {"identity": self._identity(), "settings": given}

    def is_off(self) -> bool:
        """A source-meter's driver refuses to read then. A failed link says nothing of the sort."""
        try:
            if self.is_readable:
                self.read()
        except RuntimeError as error:
            if _SAYS_OFF.search(str(error)):
                return True
            raise
        return False

    def set_up(self) -> None:
        for path, value in dict(self._settings.setup).items():  # type: ignore[arg-type]
            self._apply(path, typed(value))
        self.needs_set_up = False

    def _connect(self) -> Any:
        raise NotImplementedError

    def _look_up(self, key: str, path: str) -> None:
        """Raises if `path` is not there, or cannot serve as `key`."""
        raise NotImplementedError

    def _find(self) -> Device:
        raise NotImplementedError

    def _apply(self, path: str, value: Any) -> None:
        raise NotImplementedError

    def _identity(self) -> str:
        raise NotImplementedError


class QcodesDevice(PackagedDevice):
    def _connect(self) -> Any:
        settings = self._settings
        paths = filter(None, (settings.set, settings.read, settings.then, *settings.setup))
        first, *_ = [self._member(path.partition(".")[0]) for path in paths]
        return first

    def _look_up(self, key: str, path: str) -> None:
        found = self._member(path)
        ability = {"set": "settable", "read": "gettable"}.get(key)
        if not (getattr(found, ability, False) if ability else callable(found)):
            raise TypeError(f"it is not {ability or 'a parameter or a function'}")

    def _find(self) -> Device:
        settings = self._settings
        parameter = self._member(settings.set or settings.read or "")
        reading = self._member(settings.read) if settings.read else None
        return ParameterDevice(parameter, reading, settings.then and self._member(settings.then))

    def _member(self, path: str) -> Any:
        name, *steps = path.split(".")
        found = self._packages.from_station(str(self._settings.station), name)
        for step in steps:
            found = follow(found, step)
        return found

    def _apply(self, path: str, value: Any) -> None:
        self._member(path)() if value is None else self._member(path).set(value)

    def _identity(self) -> str:
        known = self.instrument.IDN.cache.get() or {}
        fields = (known.get(field) for field in ("vendor", "model", "serial"))
        return ",".join(str(field) for field in fields if field) or type(self.instrument).__name__

    def describe(self) -> dict[str, Any]:
        encoder = import_module("qcodes.utils").NumpyJSONEncoder
        text = json.dumps(self.instrument.snapshot(), cls=encoder)
        return super().describe() | {"snapshot": json.loads(text, parse_constant=lambda _: None)}


class PymeasureDevice(PackagedDevice):
    def _connect(self) -> Any:
        return self._packages.from_class(self._settings)

    def _look_up(self, key: str, path: str) -> None:
        is_set = key in ("set", "setup")
        AttributeDevice(
            self.instrument, path if is_set else None, path if key == "then" else None, path
        )

    def _find(self) -> Device:
        settings = self._settings
        return AttributeDevice(self.instrument, settings.set, settings.then, settings.read)

    def _apply(self, path: str, value: Any) -> None:
        owner, name = member_of(self.instrument, path)
        if value is None:
            getattr(owner, name)()
        elif inspect.isroutine(inspect.getattr_static(owner, name, None)):
            getattr(owner, name)(value)
        else:
            setattr(owner, name, value)

    def _identity(self) -> str:
        return type(self.instrument).__name__


@contextmanager
def _blaming(key: str, value: object, *kinds: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kinds as error:
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise BadKey(f"{key}: {value} cannot be used ({cause}). Correct it.") from None


def typed(value: Any) -> Any:
    """A campaign's values are all text. Here true, false and numbers become what they say."""
    if isinstance(value, str):
        with suppress(ValueError):
            return json.loads(value.lower() if value in ("True", "False") else value)
    return value


def _quietly(close: Callable[[], object]) -> None:
    with suppress(Exception):
        close()
