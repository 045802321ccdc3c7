"""A sweep axis on a temperature controller: measures only while the fridge is in range."""

from __future__ import annotations

import math

from josephson_drivers.roles.thermostat import Thermostat
from josephson_switch.campaign.axes import Axis
from josephson_switch.errors import LimitError, PointError
from josephson_switch.rig import RigContext
from josephson_switch.support.formatting import duration, quantity

POLL_TIME = 1.0
_DEFAULT_TOLERANCE = 0.01  # of the setpoint


class Excursion(Exception):
    """The temperature left its range during a burst."""


class TemperatureAxis:
    needs_watching = True

    def __init__(self, axis: Axis, thermostat: Thermostat, context: RigContext) -> None:
        self.name = axis.name
        self.instrument = thermostat
        self._warmest = max(axis.values)
        self._context = context
        self._setpoint = math.nan
        self._is_sent = False
        self._is_stable = False

    def set_up(self) -> None:
        self._is_sent = False  # a power cut may have lost it
        self.instrument.set_up()

    def check(self, kelvin: float) -> None:
        if not 0 < kelvin <= self._warmest:
            raise LimitError(
                f"Refused {quantity(kelvin, 'K')} on axis {self.name}: the campaign goes no "
                f"higher than {quantity(self._warmest, 'K')}. Add the value to the axis."
            )

    def reach(self, kelvin: float) -> None:
        if kelvin != self._setpoint:
            self._setpoint, self._is_sent, self._is_stable = kelvin, False, False
        if not self._is_sent:
            self.instrument.set_temperature(kelvin)
            self._is_sent = True
        if self._is_stable:
            reading = self.instrument.temperature()
            if self._in_range(reading):
                return
            self._is_stable = False
            self._context.note("wait", f"Holding the measurement: {self._described(reading)}.")
        else:
            self._context.note(
                "wait", f"Waiting for {self.name} to settle at {quantity(kelvin, 'K')}."
            )
        self._settle()
        self._is_stable = True

    def read(self) -> float:
        reading = self.instrument.temperature()
        if not self._in_range(reading):
            self._is_stable = False
            raise Excursion(self._described(reading))
        return reading

    def _settle(self) -> None:
        clock, settings = self._context.clock, self.instrument.settings
        deadline, in_range_since = clock.now() + settings.settle_timeout, None
        while True:
            reading, now = self.instrument.temperature(), clock.now()
            if not self._in_range(reading):
                in_range_since = None
            elif in_range_since is None:
                in_range_since = now
            if in_range_since is not None and now - in_range_since >= settings.settle_time:
                return
            if now >= deadline:
                raise PointError(
                    f"Not stable after {duration(settings.settle_timeout)}: "
                    f"{self._described(reading)}. Check the heater's range and tuning, or raise "
                    "the instrument's settle_timeout or tolerance."
                )
            clock.sleep(POLL_TIME)

    @property
    def _tolerance(self) -> float:
        return self.instrument.settings.tolerance or _DEFAULT_TOLERANCE * self._setpoint

    def _in_range(self, reading: float) -> bool:
        return abs(reading - self._setpoint) <= self._tolerance

    def _described(self, reading: float) -> str:
        found = "has no valid reading" if math.isnan(reading) else f"is {quantity(reading, 'K')}"
        wanted = f"{quantity(self._setpoint, 'K')} ± {quantity(self._tolerance, 'K')}"
        return f"{self.name} {found}, and should be {wanted}"
