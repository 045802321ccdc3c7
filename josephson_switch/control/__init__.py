"""Search, follow-up, stopping and sweeps: decides what to measure, does no I/O."""
