"""Stanford Research Systems SR400 gated photon counter. It does not speak SCPI."""

from typing import Any

from josephson_drivers.link.faults import Doubt
from josephson_drivers.roles.counter import Counter

_COUNTING = "SI 2"
_TROUBLE = {8: "a counter overflow", 128: "a command error"}  # bits of the status byte


class SrsSr400(Counter):
    identity_pattern = "SR400"
    write_termination = "\r"
    largest_threshold = 0.3
    threshold_step = 0.0002
    smallest_pulse = 0.01
    hysteresis = 0.01
    impedances = (50.0,)
    longest_gate = 80_000.0  # within the preset of 9E11 ticks at 10 MHz
    most_counts = 10**9 - 2

    _threshold = 0.0

    @classmethod
    def termination_on(cls, link_kind: str | None) -> str:
        return "\r" if link_kind in ("serial", "socket") else "\r\n"

    def read_identity(self) -> str:
        """It has no *IDN?, so it is known by its answer to a harmless query of its own."""
        reply = self.link.first_query("SS 1")
        if reply not in ("0", "1"):
            raise self.wrong_instrument(
                f"answered 'SS 1' with {reply[:80]!r}, so it is no SR400 with RS-232 echo off"
            )
        return "Stanford Research Systems,SR400"

    def set_up(self, threshold: float) -> None:
        self.link.write("CR")
        self.link.query("SS")  # reading clears old errors
        settings = {
            "CM": 0,  # A and B, for a preset time
            "CI 0": 1,  # A counts input 1
            "CI 2": 0,  # T counts the 10 MHz clock
            "CP 2": 9e11,  # the longest time, so that the count is ours to end
            "NP": 1,
            "NE": 0,
            "GM 0": 0,  # A's gate is always open
            "DM 0": 0,  # a fixed threshold
            "DS 0": 0 if threshold > 0 else 1,
        }
        for command, value in settings.items():
            self._set(command, value)
        self._threshold = self._set("DL 0", threshold, within=self.threshold_step)
        self._check_status()

    def start(self) -> None:
        self.link.write("CR")
        self.link.write("CS")
        self._check_counting()

    def stop(self) -> int:
        # XA reads a plausible zero once the count has ended, so it is read while counting.
        first, second = self.link.query("XA"), self.link.query("XA")
        self._check_counting()
        self.link.write("CR")
        self.compare("DL 0", self.link.query("DL 0"), self._threshold)
        self._check_status()
        return self.count_from(first, second)

    def abort(self) -> None:
        self.link.write_anyhow("CR")

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"DL 0": self._threshold}

    def _set(self, command: str, value: float, within: float = 0.0) -> float:
        written = f"{value:.6G}".replace("E+", "E")
        self.link.write(f"{command}{',' if ' ' in command else ' '}{written}")
        reply = self.link.query(command)
        self.compare(command, reply, float(value), within)
        return self.number(reply)

    def _check_counting(self) -> None:
        if self.link.query(_COUNTING) != "1":
            raise Doubt(
                f"{self.link.label} was not counting.",
                "Unplug its START, STOP and INHIBIT inputs, and leave its keys alone.",
            )

    def _check_status(self) -> None:
        status = int(self.number(self.link.query("SS")))
        for bit, trouble in _TROUBLE.items():
            if status & bit:
                raise self.fault(f"reported {trouble}")
