"""A run from connecting to switching off: ask, fire, record, tell."""
