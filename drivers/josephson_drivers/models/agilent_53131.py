"""Agilent 53131A and 53132A counters."""

from josephson_drivers.roles.scpi_counter import ScpiCounter


class Agilent53131(ScpiCounter):
    identity_pattern = r"^(HEWLETT-PACKARD|Agilent)[^,]*,\s*5313[12]A,"
    largest_threshold = 5.125
    threshold_step = 0.005
    trigger_subsystem = ":EVEN1"
    configuration = (
        ":CONF:TOT:CONT",
        ":INIT:CONT OFF",  # or ABOR would start another count
        ":INP1:ATT 1",
    )
