"""Instrument drivers, and the rig that fires bursts with them."""
