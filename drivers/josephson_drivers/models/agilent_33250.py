"""Agilent 33250A generator."""

from josephson_drivers.roles.generator import Accuracy, PulseLimits
from josephson_drivers.roles.scpi_generator import Commands, ScpiGenerator
from josephson_switch.campaign.instruments import SerialSettings


class Agilent33250(ScpiGenerator):
    identity_pattern = r"^(Agilent|Keysight)[^,]*,\s*33250A,"
    serial = SerialSettings(baud_rate=57600, flow_control="dtr-dsr")
    serial_buffer = 100
    limits = PulseLimits(
        smallest_volts=0.02,  # a tenth of this can be set, but its accuracy is not specified
        largest_volts=10.0,
        most_pulses=10**6,
        shortest_width=8e-9,
        shortest_period=20e-9,
        longest_period=2000.0,
        edges=(5e-9, 1e-3),
        widths_above_periods=((20.0, 1e-6), (200.0, 1e-5)),
    )
    accuracy = Accuracy.from_data_sheet((0.01, 1e-3), (0.01, 2e-3), 0.005)
    load_outlasts_reset = True
    commands = Commands(width="PULS:WIDT", hold=None, edge="PULS:TRAN")
