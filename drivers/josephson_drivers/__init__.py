"""Instrument drivers, and the rig that fires bursts with them.

The names here are the ones that a lab's own driver builds on.
"""

from josephson_drivers.counter import Counter
from josephson_drivers.faults import Fault
from josephson_drivers.generator import Generator, PulseLimits
from josephson_drivers.scpi_generator import Commands, ScpiGenerator
from josephson_drivers.source import Source, SourceState
from josephson_drivers.thermostat import Thermostat

__all__ = [
    "Commands",
    "Counter",
    "Fault",
    "Generator",
    "PulseLimits",
    "ScpiGenerator",
    "Source",
    "SourceState",
    "Thermostat",
]
