"""One axis: within its limit, never faster than its ramp, and believed only once read back."""

from __future__ import annotations

import math
from collections.abc import Callable

from josephson_switch.axes.channel import START_AGAIN, Channel
from josephson_switch.axes.device import Device
from josephson_switch.axes.rules import NO_RAMP, NO_READING, STEP_TIME, Rules
from josephson_switch.campaign.axes import Axis
from josephson_switch.campaign.axis_instruments import RAMPED_UNITS
from josephson_switch.campaign.lab_units import si_unit_of
from josephson_switch.campaign.sweep_problems import tolerance_doubt
from josephson_switch.errors import InputError, InstrumentError, PointError
from josephson_switch.summary import Finding
from josephson_switch.support.clock import Clock
from josephson_switch.support.formatting import duration

POLL_TIME = 1.0  # seconds between readings of a slow device
_QUICK_POLL_TIME = 0.1
_SLOW_TIMEOUT = 1800.0
_PATIENCE = 1.0  # seconds that any other device gets to come closer to its value
_NOTED_RAMP = 10.0  # seconds


class Excursion(Exception):
    """An axis left its tolerance during a burst."""


class DrivenAxis(Channel):
    def __init__(
        self, axis: Axis, device: Device, clock: Clock, note: Callable[[str, str], None]
    ) -> None:
        super().__init__(axis.name, f"The axis {axis.name}", device, axis.unit)
        self.rules, self._clock, self._note = Rules(axis), clock, note
        self._target = math.nan
        self._is_sent = self._is_settled = False

    @property
    def is_slow(self) -> bool:
        """It is waited for, and watched during a burst."""
        settings = self.rules.settings
        takes_time = self.rules.axis.kind == "temperature" or settings.settle_time or settings.then
        takes_time = takes_time or self.rules.axis.needs_reading(self._si_unit)
        return self.device.is_readable and bool(self.device.is_slow or takes_time)

    @property
    def doubt(self) -> Finding | None:
        if self.device.is_readable and not self.device.reads_its_setting:
            return None
        return Finding(
            "unverified",
            f"The axis {self.name} cannot be verified: the value that it really had is not read "
            "back, so the record holds only the one that was asked for.",
        )

    def open(self) -> None:
        """Also refuses any value that the instrument would, before anything has moved."""
        super().open()
        if self.rules.settings.ramp and not self.device.is_readable:
            raise InputError(
                f"{self.label} has a ramp, which must start from the value that it reads, but it "
                "cannot be read. Give it a way to be read, or remove the ramp."
            )
        axis, unit = self.rules.axis, self._si_unit
        if axis.lacks_ramp(unit):
            raise InputError(f"{self.label} has no ramp. {NO_RAMP.format(unit=unit)} {START_AGAIN}")
        if self.doubt and axis.needs_reading(unit):
            raise InputError(f"{self.label} is not read back. {NO_READING} {START_AGAIN}")
        if doubt := tolerance_doubt(axis):
            self._note("doubt", doubt)
        for value in dict.fromkeys(axis.values):
            self.guarded(lambda value=value: self._validate(value))  # type: ignore[misc]

    def _validate(self, value: float) -> None:
        try:
            self.device.validate(self._scale.to_device(value))
        except (ValueError, TypeError) as error:
            cause = " ".join(str(error.args[0] if error.args else error).split())[:300]
            raise InputError(
                f"{self.label} cannot go to {self.rules.text(value)}: its instrument refuses "
                f"that ({cause}). Nothing was changed. Narrow the axis's values."
            ) from None

    def secure(self, value: float) -> None:
        """Before a `setup`, which may switch on at whatever level the instrument has stored."""
        self._target, self._is_sent, self._is_settled = value, False, False
        self.guarded(self._secure)

    def _secure(self) -> None:
        rules, rate = self.rules, self.rules.settings.ramp
        if self.device.is_off():
            self._set(rules.rest)
        elif not self.device.is_readable:
            self._set(self._target)
        elif rate or (self._is_delicate and not self._is_cooling):
            # No change if it is on. If it is off, this replaces a level that the reading hides.
            self._set(self._start(rate) if rate else self._present())
        else:
            self._read_once()  # nothing is sent if `read` does not work
            self._set(self._target)
            if not self._is_cooling:
                self._await_limit()

    def _await_limit(self) -> None:
        (low, high), allowed = self.rules.bounds, self.rules.tolerance(self._target)
        deadline = self._clock.now() + _PATIENCE + self.rules.settings.settle_time
        while not low - allowed <= (reading := self._read_once()) <= high + allowed:
            if self._clock.now() >= deadline:
                raise InstrumentError(
                    f"The setup was not sent, as {self._described(reading)}, within its limit of "
                    f"{self.rules.bounds_text}. Check the instrument, and the keys set and read."
                )
            self._clock.sleep(_QUICK_POLL_TIME)

    def reach(self, value: float) -> None:
        """Returns once the axis is at `value` and has stayed there. Raises PointError if not."""
        self.rules.check(value)
        if value != self._target:
            self._target, self._is_sent, self._is_settled = value, False, False
        if self._is_settled and self.is_slow and not self._is_within(reading := self.read()):
            self._note("wait", f"Holding the measurement: {self._described(reading)}.")
            self._is_sent = self._is_settled = False
        elif self.is_slow and not self._is_settled:
            self._note("wait", f"Waiting for {self.name} to settle at {self.rules.text(value)}.")
        if not self._is_sent:
            self.guarded(self._move)
            self._is_sent = True
        if not self._is_settled:
            self._is_sent = False  # if it fails, the next point sends its value afresh
            self._settle()
            self._is_sent = self._is_settled = True

    def confirm(self) -> float | None:
        """The reading, if there is one to be had. Raises Excursion if it is out of tolerance."""
        if not self.device.is_readable:
            return None
        reading = self._delivered()
        if not self._is_within(reading):
            self._is_sent = self._is_settled = False
            raise Excursion(self._described(reading))
        return None if self.device.reads_its_setting else reading

    def _delivered(self) -> float:
        reading = self.read()
        if self.device.trouble:
            self._is_sent = self._is_settled = False
            raise PointError(self.device.trouble)
        return reading

    def _move(self) -> None:
        def ramp_to(value: float) -> None:
            self._ramp(self._scale.to_axis(value))

        self.device.prepare(self._scale.to_device(self._target), ramp_to)
        self._ramp(self._target)

    def _ramp(self, end: float) -> None:
        rules, rate = self.rules, self.rules.settings.ramp
        start = self._start(rate) if rate else math.nan
        if not rate and self._is_delicate and self.device.is_readable and rules.axis.bounds:
            self._refuse_excess(self._read_once())
        if rate and (seconds := abs(end - start) / rate) > _NOTED_RAMP:
            self._note(
                "wait",
                f"Ramping {self.name} to {rules.text(end)}, which takes {duration(seconds)}.",
            )
        for wait, value in rules.ramp_steps(start, end, self._step if rate else 0.0):
            self._clock.sleep(wait)
            self._set(value)

    def _set(self, value: float) -> None:
        self.device.set(self._scale.to_device(value))

    def _present(self) -> float:
        if not math.isfinite(reading := self._read_once()):
            raise InstrumentError(f"{self.label} has no valid reading. Check it, then resume.")
        self._refuse_excess(reading)
        return reading

    def _start(self, rate: float) -> float:
        """Read until two readings agree: one that is garbled would make the first step a jump."""
        allowed, reading = (
            min(rate * STEP_TIME, self.rules.tolerance(self._target)),
            self._read_once(),
        )
        for _ in range(10):
            before, reading = reading, self._read_once()
            if abs(reading - before) <= allowed:
                break
        else:
            raise InstrumentError(
                f"{self.label} gives no steady reading for its ramp to start from. It was left "
                "alone. Check the instrument, or raise its tolerance."
            )
        self._refuse_excess(reading, allowed)
        return reading

    def _refuse_excess(self, reading: float, allowed: float | None = None) -> None:
        allowed = allowed or self.rules.tolerance(self._target)
        if (
            self.rules.is_excessive(reading - math.copysign(allowed, reading))
            and not self._is_cooling
        ):
            raise InstrumentError(
                f"{self.label} is at {self.rules.text(reading)}, above its limit of "
                f"{self.rules.bounds_text}. It was left alone. Check the address, then ramp it "
                "down by hand."
            )

    @property
    def _is_delicate(self) -> bool:
        return self._si_unit in RAMPED_UNITS or self.rules.settings.ramps_itself

    @property
    def _si_unit(self) -> str:
        """Bare numbers are in the device's own."""
        return self.rules.axis.unit or si_unit_of(self.device.unit)

    @property
    def _is_cooling(self) -> bool:
        return self.rules.axis.kind == "temperature"  # a fridge may well start out too warm

    def _settle(self) -> None:
        clock, settings = self._clock, self.rules.settings
        if not self.device.is_readable:
            clock.sleep(settings.settle_time)
            return
        timeout = settings.settle_timeout or (_SLOW_TIMEOUT if self.is_slow else None)
        began = last_progress = clock.now()
        within_since, nearest = None, math.inf
        while True:
            reading, now = self._delivered(), clock.now()
            if not self._is_within(reading):
                within_since = None
            elif within_since is None:
                within_since = now
            if within_since is not None and now - within_since >= settings.settle_time:
                return
            if (miss := abs(reading - self._target)) < 0.99 * nearest:
                nearest, last_progress = miss, now
            since, allowed = (began, timeout) if timeout else (last_progress, _PATIENCE)
            if now - since >= allowed:
                raise PointError(self._unsettled(reading, now - began))
            clock.sleep(POLL_TIME if self.is_slow else _QUICK_POLL_TIME)

    def _unsettled(self, reading: float, waited: float) -> str:
        remedy = (
            "Check that it is regulating, or raise the instrument's settle_timeout or tolerance."
            if self.is_slow
            else "Check that the instrument can make that value, or give it a tolerance or a "
            "settle_time."
        )
        return f"Not stable after {duration(waited)}: {self._described(reading)}. {remedy}"

    @property
    def _step(self) -> float:
        return self.device.step * self._scale.factor

    def _is_within(self, reading: float) -> bool:
        # A source that knows its step reads its own setting, which is exact.
        allowed = self.rules.settings.tolerance or self._step or self.rules.tolerance(self._target)
        return abs(reading - self._target) <= allowed

    def _described(self, reading: float) -> str:
        text = self.rules.text
        found = "has no valid reading" if math.isnan(reading) else f"is {text(reading)}"
        wanted = f"{text(self._target)} ± {text(self.rules.tolerance(self._target), 2)}"
        return f"{self.name} {found}, and should be {wanted}"
