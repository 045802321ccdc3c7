"""From counts to a point's summary: estimates, intervals and warnings."""

from josephson_switch.analysis.estimates import summarise
from josephson_switch.analysis.fitting import analyse

__all__ = ["analyse", "summarise"]
