"""The instruments of one bench: reserving, connecting, restoring, and leaving them safe."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from josephson_drivers.bench.bias import BiasLine
from josephson_drivers.bench.catalog import driver_for
from josephson_drivers.bench.problems import Place, places, pulse_problems
from josephson_drivers.bench.source_axis import SourceAxis
from josephson_drivers.bench.temperature_axis import TemperatureAxis
from josephson_drivers.link.addresses import canonical
from josephson_drivers.link.faults import Fault, WrongInstrument
from josephson_drivers.link.locks import BenchLock
from josephson_drivers.link.traffic import TrafficLog
from josephson_drivers.link.visa import Link, LinkSettings
from josephson_drivers.roles.counter import Counter
from josephson_drivers.roles.generator import Generator
from josephson_drivers.roles.instrument import Instrument
from josephson_switch.campaign.instruments import SUBSTITUTE_MODELS
from josephson_switch.campaign.settings import Campaign
from josephson_switch.errors import InstrumentError, OutputNotOffError
from josephson_switch.rig import RigContext
from josephson_switch.support import plugins

_AXES = {"current": SourceAxis, "temperature": TemperatureAxis}
_PAUSES = (0.2, 1, 3, 8, 12)  # in timeouts: two minutes by default, so that an instrument can boot
_FIRST_TRIES = 3  # at the start, a wrong address should be reported soon
_OFF_TRIES = 5


def is_emulated(identity: str) -> bool:
    return "EMULATED" in identity


class Station:
    def __init__(self, campaign: Campaign, context: RigContext) -> None:
        self._campaign, self._context = campaign, context
        self._log, self._lock = TrafficLog(context), BenchLock()
        self.instruments: dict[str, Any] = {}
        self.axes: list[SourceAxis | TemperatureAxis] = []
        self._set_ups: dict[str, Callable[[], None]] = {
            "generator": self._set_up_generator,
            "counter": lambda: self.counter.set_up(self.threshold),
        }
        for place in places(campaign):
            self.instruments[place.role] = instrument = self._driver(place)
            if place.axis is not None:
                self.axes.append(_AXES[place.job](place.axis, instrument, context))
                self._set_ups[place.role] = self.axes[-1].set_up
        self.generator: Generator = self.instruments["generator"]
        self.counter: Counter = self.instruments["counter"]
        self.limits = self.generator.limits
        self.line = BiasLine(campaign, self.limits)
        self.range_volts = self.line.volts_for(campaign.search.sign * campaign.search.magnitudes[1])
        self.threshold = self.counter.settings.threshold
        self.is_ready = False  # every link is in step and every set-up in place
        self.may_be_on = False  # the output has not been confirmed off
        self.is_counting = False
        self._owns_generator = False  # identified, and reserved for this run

    def open(self) -> None:
        self._log.open()
        if not self._context.dry_run:
            for instrument in self.instruments.values():
                address = canonical(instrument.link.resolved_address(), resolve=True)
                self._lock.take(address, instrument.link.label)
        tries = min(self._campaign.rig.retries + 1, _FIRST_TRIES)
        for role in self.instruments:
            self._persist(partial(self._bring_up, role), tries)
        self.is_ready = True

    def restore(self) -> None:
        """Rebuild every link and set-up, the generator's first: that switches the output off."""
        self.is_ready = False
        for role in self.instruments:
            self._persist(partial(self._bring_up, role), self._campaign.rig.retries + 1)
        self.is_ready = True

    def close(self) -> None:
        self.is_ready = False
        with ExitStack() as steps:  # runs them last to first, and each even if another fails
            steps.callback(self._log.close)
            steps.callback(self._lock.release)
            for instrument in self.instruments.values():
                steps.callback(instrument.link.close)
            steps.callback(self._return_settings, self.counter)
            steps.callback(self._return_settings, self.generator)
            steps.callback(self._stop_counting)
            if self._owns_generator:
                self._owns_generator = False
                self._switch_off()

    def _driver(self, place: Place) -> Any:
        rig, settings = self._campaign.rig, place.settings
        library, model = rig.visa_library, settings.model
        if self._context.dry_run:
            library = "@py"
            if model not in plugins.names("emulators"):
                model = SUBSTITUTE_MODELS[place.job]
                self._context.note(
                    "doubt", f"{settings.model} has no emulator: {model} takes its place."
                )
        driver = driver_for(model, place.job, self._campaign.path)
        link_settings = LinkSettings(
            settings.address,
            rig.timeout,
            library,
            driver.read_termination,
            driver.write_termination,
            driver.serial.model_copy(update=settings.serial.model_dump(exclude_none=True)),
            driver.termination_on,
        )
        name = f"The {place.role}" if place.axis is None else f"The {place.axis.name} axis"
        link = Link(place.role, f"{name} ({model} at {settings.address})", link_settings, self._log)
        return driver(link, settings, self._context.clock)

    def _persist(self, action: Callable[[], None], tries: int) -> None:
        for done in range(1, tries + 1):
            try:
                return action()
            except Fault as fault:
                if done == tries:
                    raise fault.after(tries) from None
                self._context.note("fault", f"{fault.cause} Connecting again.")
            self._pause(done)
        return None

    def _pause(self, failures: int) -> None:
        timeouts = _PAUSES[min(failures, len(_PAUSES)) - 1]
        self._context.clock.sleep(timeouts * self._campaign.rig.timeout)

    def _bring_up(self, role: str) -> None:
        instrument: Instrument[Any] = self.instruments[role]
        _connect(instrument)
        # The serial number catches one instrument under two unlike addresses, as USB and LAN.
        fields = [field.strip() for field in instrument.identity.split(",")]
        if len(fields) > 2 and fields[2].strip("0") and not is_emulated(instrument.identity):
            self._lock.take(",".join(fields[1:3]), instrument.link.label)
        self._set_ups[role]()

    def _set_up_generator(self) -> None:
        generator, campaign = self.generator, self._campaign
        if not self._owns_generator:
            self._owns_generator = self.may_be_on = True
        generator.output_off()
        self.may_be_on = False
        self.limits = generator.own_limits()
        for key, message in pulse_problems(campaign, self.limits, f"this {generator.identity!r}"):
            raise InstrumentError(f"{'.'.join(map(str, key))}: {message}")
        self.line = BiasLine(campaign, self.limits)
        generator.set_up(self.range_volts, campaign.pulse.width, campaign.pulse.period)
        if campaign.pulse.edge is not None:
            generator.set_edges(campaign.pulse.edge)

    def _switch_off(self) -> None:
        trouble: Exception | None = None
        for done in range(_OFF_TRIES):
            try:
                if done:
                    self._reconnect_generator(pause=done - 1)
                self.generator.output_off()
            except Exception as error:  # even a mistake in a lab's driver must end loudly
                trouble = error
                if not self.may_be_on:
                    return
                if done == 1:
                    with suppress(Exception):  # nothing may stop the next try
                        self._context.note("fault", "The output is not yet confirmed off.")
            else:
                self.may_be_on = False
                return
        raise OutputNotOffError(
            "The generator's output could not be confirmed off, and MAY STILL BE ON. Switch it "
            f"off by hand now. {getattr(trouble, 'cause', trouble)}"
        )

    def _reconnect_generator(self, pause: int) -> None:
        if pause:
            self._pause(pause)
        try:
            _connect(self.generator)
        except WrongInstrument:
            raise
        except Fault:  # it may still hear what it cannot answer
            with suppress(Fault):
                self.generator.output_off()
            raise

    def _return_settings(self, instrument: Instrument[Any]) -> None:
        """The next user's script expects what outlasts a reset to be as it was."""
        if not instrument.borrowed_settings or (instrument is self.generator and self.may_be_on):
            return
        with suppress(Fault):
            instrument.return_settings()
            return
        try:
            _connect(instrument)
            instrument.return_settings()
        except Fault as fault:
            found = instrument.borrowed_settings.items()
            commands = "; ".join(f"{header} {value:g}" for header, value in found)
            self._context.note("fault", f"{fault.cause} To leave it as it was, send: {commands}")

    def _stop_counting(self) -> None:
        if self.is_counting:
            self.is_counting = False
            with suppress(Fault):
                self.counter.abort()


def _connect(instrument: Instrument[Any]) -> None:
    instrument.link.connect()
    try:
        instrument.identify()
    except WrongInstrument:
        instrument.link.close()
        raise
