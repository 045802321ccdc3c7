"""The procedure that SCPI pulse generators share. A family supplies its command table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from josephson_drivers.roles.generator import Generator
from josephson_drivers.roles.instrument import SCPI_INFINITY, Expected

_OPERATION_COMPLETE = 1  # bit of the standard event register
_RELAY_TIME = 0.02
_END_MARGIN = 0.02  # seconds, where the end of a burst cannot be asked for
_TIMING_TOLERANCE = 1e-3  # instruments keep at least four digits of a time


@dataclass(frozen=True)
class Commands:
    """Headers, in which {n} is the channel. The defaults are the 33220A's."""

    output: str = "OUTP"
    load: str = "OUTP:LOAD"
    polarity: str = "OUTP:POL"
    shape: str = "FUNC"
    period: str = "PULS:PER"
    width: str = "FUNC:PULS:WIDT"
    high: str = "VOLT:HIGH"
    low: str = "VOLT:LOW"
    burst: str = "BURS:STAT"
    burst_mode: str = "BURS:MODE"
    burst_count: str = "BURS:NCYC"
    trigger_source: str = "TRIG:SOUR"
    hold: str | None = "FUNC:PULS:HOLD"
    auto_range: str | None = "VOLT:RANG:AUTO"

    def on_channel(self, channel: int) -> Commands:
        headers: dict[str, Any] = {
            name: header and header.format(n=channel) for name, header in vars(self).items()
        }
        return Commands(**headers)


class ScpiGenerator(Generator):
    commands: ClassVar[Commands] = Commands()
    bus_source: ClassVar[str] = "BUS"  # the trigger source under which `fire` works
    fire: ClassVar[str] = "*TRG"
    signals_completion: ClassVar[bool] = True  # *OPC waits for the end of a burst

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._headers = self.commands.on_channel(self.settings.channel)
        self._state: dict[str, Expected] = {}  # verified before every trigger
        self._level_header = self._headers.high
        self._level = self._width = 0.0
        self._pulses = 0
        self._is_on = False

    def output_off(self) -> None:
        self._is_on = False
        # Written even to a link that is out of step, and without a look at old errors.
        self.link.write_anyhow(f"{self._headers.output} OFF")
        self.compare(self._headers.output, self.link.query(f"{self._headers.output}?"), False)

    def set_up(self, volts: float, width: float, period: float) -> None:
        headers = self._headers
        self.link.write("*RST")  # ends a burst, and any modulation, sweep or soft limit
        self.send("*CLS")
        self.expect({headers.output: False})
        # The load only scales the display. At INF, the display is the open-circuit voltage.
        self.send(f"{headers.load} INF", f"{headers.shape} PULS")
        self._set_timing(width, period)

        self._level_header, idle = (
            (headers.high, headers.low) if volts > 0 else (headers.low, headers.high)
        )
        polarity = "NORM" if volts > 0 else "INV"
        # The pulse's level first, or the two levels would meet.
        self.send(f"{self._level_header} {volts:.12g}", f"{idle} 0")
        self.send(f"{headers.polarity} {polarity}")
        if headers.auto_range:  # changing range disturbs the output
            self.send(f"{headers.auto_range} OFF")
        self.send(
            f"{headers.trigger_source} {self.bus_source}",
            f"{headers.burst_mode} TRIG",
            f"{headers.burst_count} 1",
            f"{headers.burst} ON",
        )
        self._state |= {
            headers.shape: "PULS",
            headers.load: SCPI_INFINITY,
            headers.polarity: polarity,
            idle: 0.0,
            headers.trigger_source: self.bus_source,
            headers.burst_mode: "TRIG",
            headers.burst: True,
        }
        self._pulses = 1
        self.verify()

    def arm(self, volts: float, pulses: int, width: float) -> float:
        headers = self._headers
        if width != self._width:
            self.output_off()
            self.send(f"{headers.width} {width:.12g}")
            self._read_timing(headers.width, width)
            self._width = width
        (level,) = self.ask(
            f"{self._level_header} {volts:.12g}",
            f"{headers.burst_count} {pulses}",
            f"{self._level_header}?",
        )
        self._level, self._pulses = self.number(level), pulses
        if not self._is_on:
            self.verify()
            self.send(f"{headers.output} ON")
            self._is_on = True
            self.clock.sleep(_RELAY_TIME)
        return self._level

    def verify(self) -> None:
        headers = self._headers
        expected = self._state | {headers.burst_count: self._pulses, headers.output: self._is_on}
        replies = self.ask(*(f"{header}?" for header in expected))
        for (header, value), reply in zip(expected.items(), replies, strict=True):
            is_level = header in (headers.high, headers.low)  # the idle one, which may be rounded
            self.compare(header, reply, value, within=self.limits.volts_step if is_level else 0.0)

    def trigger(self, duration: float) -> bool:
        if not self.signals_completion:
            self.ask(self.fire, extra_time=duration)
            return False
        # *OPC? would block the instrument, and with it the command that switches it off.
        (events,) = self.ask(self.fire, "*OPC", "*ESR?", extra_time=duration)
        return not int(self.number(events)) & _OPERATION_COMPLETE

    def finish(self) -> None:
        if not self.signals_completion:
            self.clock.sleep(_END_MARGIN)
        # Reading *ESR? clears the completion bit for the next burst.
        waiting = ("*OPC?", "*ESR?") if self.signals_completion else ()
        *_, output, level = self.ask(*waiting, f"{self._headers.output}?", f"{self._level_header}?")
        self.compare(self._headers.output, output, True)
        self.compare(self._level_header, level, self._level)

    def snapshot(self) -> dict[str, Any]:
        return dict(self._state)

    def _set_timing(self, width: float, period: float) -> None:
        headers = self._headers
        if headers.hold:
            self.send(f"{headers.hold} WIDT")
        # In this order the pulse fits into its period at every step.
        steps = [(headers.period, period), (headers.width, width)]
        if period < self.number(self.ask(f"{headers.period}?")[0]):
            steps.reverse()
        self.send(*(f"{header} {seconds:.12g}" for header, seconds in steps))
        for header, seconds in steps:
            self._read_timing(header, seconds)
        self._width = width

    def _read_timing(self, header: str, seconds: float) -> None:
        (reply,) = self.ask(f"{header}?")
        self.compare(header, reply, seconds, within=_TIMING_TOLERANCE * seconds)
        self._state[header] = self.number(reply)
