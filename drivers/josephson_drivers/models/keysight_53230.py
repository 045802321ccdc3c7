"""Keysight 53220A and 53230A counters."""

from josephson_drivers.link.faults import Doubt
from josephson_drivers.roles.instrument import Expected
from josephson_drivers.roles.scpi_counter import ScpiCounter
from josephson_switch.summary import Finding


class Keysight53230(ScpiCounter):
    identity_pattern = r"^(Agilent|Keysight)[^,]*,\s*532[23]0A,"
    largest_threshold = 5.125
    threshold_step = 0.0025
    hysteresis = 0.05
    can_reject_noise = True
    filter_bandwidth = 100e3
    trigger_subsystem = ":INP1"
    lasting_settings = (":SYST:TIM",)
    configuration = (
        ":CONF:TOT:CONT (@1)",
        ":SYST:TIM 9.9E37",  # the measurement timeout survives *RST, and would cut long bursts
        ":INP1:RANG 5",
        ":INP1:NREJ OFF",
    )

    def set_up(self, threshold: float) -> None:
        super().set_up(threshold)
        if self.impedance == 50:
            self.send(":INP1:PROT:CLE")

    def reject_noise(self) -> dict[str, Expected]:
        self.send(":INP1:NREJ ON")
        return {":INP1:NREJ": True}

    def stop(self) -> int:
        count = super().stop()
        # An overload swaps 50 Ω for 1 MΩ, while INP:IMP? goes on saying 50.
        if self.impedance == 50 and self.number(self.ask("INP1:PROT?")[0]):
            doubt = Doubt(
                f"{self.link.label} has tripped its input protection.",
                "Keep the signal at its input below 5 V.",
            )
            doubt.warning = Finding(
                "counter-overload",
                f"{doubt.cause} The burst was repeated, but spikes that large may also be counted "
                "as switches, or reach the sample. Look at the counter's input.",
            )
            raise doubt
        return count
