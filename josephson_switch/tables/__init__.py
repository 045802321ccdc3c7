"""Counts from other people's tables."""
