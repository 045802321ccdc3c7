"""Limit, ramp, settle and read back, for anything that can be set."""
