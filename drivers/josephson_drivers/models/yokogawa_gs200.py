"""Yokogawa GS200 source, as a current source."""

from typing import ClassVar

from josephson_drivers.roles.source import Source, SourceState

_STATE = ("OUTP?", "SOUR:FUNC?", "SOUR:LEV?", "SOUR:RANG?")


class YokogawaGs200(Source):
    identity_pattern = r"^YOKOGAWA,GS2[01][01],"
    ranges: ClassVar = {1e-3: 1e-8, 10e-3: 1e-7, 100e-3: 1e-6, 200e-3: 1e-6}

    def set_up(self) -> None:
        self.send("*CLS")

    def state(self) -> SourceState:
        replies = self.ask(*_STATE, *_STATE)
        output, function, level, full_scale = replies[:4]
        if replies[:4] != replies[4:]:
            raise self.fault(f"gave two accounts of its state, {';'.join(replies)[:200]!r}")
        if self.number(output) == 0:
            return SourceState(False, 0.0, self.number(full_scale))
        if not function.startswith("CURR"):
            raise self.fault(
                "is on and sources a voltage",
                "Changing that would drop its output: ramp it down and switch it off by hand.",
            )
        return SourceState(True, self.number(level), self.number(full_scale))

    def switch_on(self, full_scale: float) -> None:
        # Off meanwhile, as a change of range glitches, and a stored level may not be zero.
        self.send(":OUTP 0", ":SOUR:FUNC CURR", ":SOUR:LEV 0", f":SOUR:RANG {full_scale:g}")
        self.expect({"SOUR:FUNC": "CURR", "SOUR:LEV": 0.0, "SOUR:RANG": full_scale})
        self.send(":OUTP 1")
        self.expect({"OUTP": True})

    def set_level(self, amperes: float) -> None:
        level, output = self.ask(f"SOUR:LEV {amperes:.9g}", "SOUR:LEV?", "OUTP?")
        self.compare("OUTP", output, True)
        self.compare("SOUR:LEV", level, amperes)
