"""Any instrument that takes lines of text, by a set command and a query."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from josephson_drivers.axes.linked import LinkedDevice
from josephson_drivers.link.faults import Fault
from josephson_drivers.roles.connections import Connections
from josephson_drivers.roles.instrument import SCPI_INFINITY, Instrument
from josephson_switch.campaign.axis_instruments import NAMES_A_SETTING, AxisInstrumentSettings
from josephson_switch.errors import Problem

TERMINATIONS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}
_VALUE = re.compile(r"\{value(?::(\.\d{1,2}[efg]))?\}")
# A reply may repeat its command's header, and may end in a unit.
_REPLY = re.compile(r"(?:[:A-Za-z][\w:]*[ =])?\s*([+-]?[\d.]+(?:[eE][+-]?\d+)?)\s*([A-Za-z]*)")
_DOUBT_READ = (
    "Compare the keys read and unit with its manual; the query must work before the setup is "
    "sent. After a change to the campaign, start a new run."
)


class TextInstrument(Instrument[AxisInstrumentSettings]):
    identity_pattern = ""
    _is_nameless = False

    @classmethod
    def ending_in(cls, termination: str | None) -> type[TextInstrument]:
        ending = TERMINATIONS[termination or "lf"]
        return type(cls.__name__, (cls,), {"read_termination": ending, "write_termination": ending})

    def identify(self) -> None:
        """One that gives no answer to *IDN? is not asked again."""
        if self._is_nameless:
            return
        try:
            super().identify()
        except Fault as fault:
            if self.identity or "none within" not in fault.cause:
                raise
            self._is_nameless = True
            self.link.connect()

    def set_up(self) -> None:
        pass


class ScpiDevice(LinkedDevice):
    instrument: TextInstrument

    def __init__(
        self, instrument: TextInstrument, settings: AxisInstrumentSettings, connections: Connections
    ) -> None:
        super().__init__(instrument, settings, connections)
        self.unit, self.is_readable = settings.unit or "", settings.read is not None
        self.reads_its_setting = bool(NAMES_A_SETTING.search(settings.read or ""))
        self.needs_set_up, self._has_answered = bool(settings.setup), False

    def set_up(self) -> None:
        """Only once: after a fault, it must not switch on what someone has switched off."""
        for command in self.settings.setup:
            self._send(command)
        self.needs_set_up = False

    def set(self, value: float) -> None:
        assert self.settings.set is not None and math.isfinite(value)
        self._send(_VALUE.sub(lambda field: format(value, field[1] or ".12g"), self.settings.set))
        if self.settings.then:
            self._send(self.settings.then)

    def read(self) -> float:
        assert self.settings.read is not None
        try:
            reply = self.instrument.link.query(self.settings.read)
        except Fault as fault:
            raise fault if self._has_answered else Fault(fault.cause, _DOUBT_READ) from None
        found = _REPLY.fullmatch(reply.strip())
        if found is None or found[2].lower() not in ("", self.unit.lower()):
            wanted = f"a number in {self.unit}" if self.unit else "a number"
            raise self.instrument.fault(
                f"answered {self.settings.read!r} with {reply[:80]!r} in place of {wanted}",
                "Check its cable." if self._has_answered else _DOUBT_READ,
            )
        number = self.instrument.number(found[1])
        self._has_answered = True
        if self.unit == "K" and number <= 0:  # how a thermometer says that it has no reading
            return math.nan
        return number if abs(number) < SCPI_INFINITY else math.nan

    def _send(self, command: str) -> None:
        link = self.instrument.link
        link.query(command) if "?" in command else link.write(command)


def command_problems(settings: AxisInstrumentSettings) -> Iterator[Problem]:
    if isinstance(settings.setup, dict):
        yield Problem(("setup",), 'is a list of commands here, like ["OUTP ON"].')
        return
    commands = {("setup", index): command for index, command in enumerate(settings.setup)}
    named = {(key,): text for key in ("set", "then", "read") if (text := getattr(settings, key))}
    for key, command in (*commands.items(), *named.items()):
        rest = _VALUE.sub("", command) if key == ("set",) else command
        if not (command.isascii() and command.isprintable() and command.strip()):
            yield Problem(key, "must be one line of plain ASCII. Join commands with a semicolon.")
        elif key == ("set",) and (rest == command or re.search(r"[{}]|%[\d.]*[defgs]", rest)):
            yield Problem(
                key,
                'needs {value} where the number goes, like "SOUR:POW {value}", or with a format '
                "like {value:.3f}. No other placeholder is filled in.",
            )
        elif "{" in rest or "}" in rest:
            yield Problem(key, "is sent as it stands: only the key set holds {value}. Remove it.")
        elif key == ("read",) and settings.question_mark and "?" not in command:
            yield Problem(
                key,
                'has no question mark, so it would be a command. Write it like "SOUR:POW?". If '
                "this instrument's queries have none, add question_mark: false.",
            )
    if settings.termination not in (None, *TERMINATIONS):
        yield Problem(("termination",), f"is one of {', '.join(TERMINATIONS)}.")
