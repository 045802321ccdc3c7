"""The clock, signals, text and plug-ins, which know nothing of junctions."""
