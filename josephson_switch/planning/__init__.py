"""Forecasts of a campaign, from rehearsals of the real controller on the simulated rig."""
