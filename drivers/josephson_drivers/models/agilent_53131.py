"""Agilent 53131A and 53132A counters."""

from josephson_drivers.roles.instrument import Expected
from josephson_drivers.roles.scpi_counter import ScpiCounter


class Agilent53131(ScpiCounter):
    identity_pattern = r"^(HEWLETT-PACKARD|Agilent)[^,]*,\s*5313[12]A,"
    largest_threshold = 5.125
    threshold_step = 0.005
    hysteresis = 0.05
    threshold_error = 0.015
    can_reject_noise = True
    filter_bandwidth = 100e3
    trigger_subsystem = ":EVEN1"
    configuration = (
        ":CONF:TOT:CONT",
        ":INIT:CONT OFF",  # or ABOR would start another count
        ":INP1:ATT 1",
    )

    def reject_noise(self) -> dict[str, Expected]:
        # Firmware up to 3402 runs the scale the other way. *RST gives the keenest end on all.
        header = ":EVEN1:HYST:REL"
        keenest = self.number(self.ask(f"{header}?")[0])
        self.expect({header: keenest})
        self.send(f"{header} {100 - keenest:.0f}")
        return {header: 100 - keenest}
