"""Simulated junctions, the simulated rig, and instrument emulators."""
