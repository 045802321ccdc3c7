"""Simulated junctions, the simulated rig, and instrument emulators."""

from josephson_sim.bench import EmulatedBench
from josephson_sim.rig import SimulatedRig

__all__ = ["EmulatedBench", "SimulatedRig"]
