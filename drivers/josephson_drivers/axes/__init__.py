"""The instruments behind sweep axes and monitors, as devices."""
