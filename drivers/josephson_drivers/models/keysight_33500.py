"""Keysight 33500B and 33600A Trueform generators."""

from dataclasses import replace

from josephson_drivers.roles.generator import Accuracy, PulseLimits
from josephson_drivers.roles.scpi_generator import Commands, ScpiGenerator


class Keysight33500(ScpiGenerator):
    identity_pattern = r"^(Agilent|Keysight)[^,]*,\s*33[56]\d\d[AB]?,"
    channels = 2
    limits = PulseLimits(
        smallest_volts=0.002,
        largest_volts=10.0,
        most_pulses=10**8,
        shortest_width=5e-9,
        shortest_period=10e-9,
        longest_period=1e6,
        edges=(2.9e-9, 1e-6),
    )
    accuracy = Accuracy.from_data_sheet((0.01, 1e-3), (0.01, 2e-3), 0.0025, is_confirmed=False)
    commands = Commands(
        output="OUTP{n}",
        load="OUTP{n}:LOAD",
        polarity="OUTP{n}:POL",
        shape="SOUR{n}:FUNC",
        period="SOUR{n}:FUNC:PULS:PER",
        width="SOUR{n}:FUNC:PULS:WIDT",
        edge="SOUR{n}:FUNC:PULS:TRAN:LEAD",
        trailing_edge="SOUR{n}:FUNC:PULS:TRAN:TRA",
        hold="SOUR{n}:FUNC:PULS:HOLD",
        high="SOUR{n}:VOLT:HIGH",
        low="SOUR{n}:VOLT:LOW",
        auto_range="SOUR{n}:VOLT:RANG:AUTO",
        burst="SOUR{n}:BURS:STAT",
        burst_mode="SOUR{n}:BURS:MODE",
        burst_count="SOUR{n}:BURS:NCYC",
        trigger_source="TRIG{n}:SOUR",
    )

    def own_limits(self) -> PulseLimits:
        if "336" in self.identity.split(",")[1][:4]:
            return self.limits
        return replace(
            self.limits, shortest_width=16e-9, shortest_period=33e-9, edges=(8.4e-9, 1e-6)
        )
