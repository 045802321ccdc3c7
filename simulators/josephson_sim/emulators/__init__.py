"""Emulators of the instruments. They model what the manuals say, and know no driver."""
