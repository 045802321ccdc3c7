"""Adaptive measurement of Josephson junction switching curves."""

from importlib import import_module

__version__ = "0.1.0"
