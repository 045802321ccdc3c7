"""From counts to a point's summary: estimates, intervals and warnings."""

from josephson_switch.analysis.estimates import analyse, summarise

__all__ = ["analyse", "summarise"]
