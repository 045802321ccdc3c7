"""The way to an instrument: addresses, the VISA connection, locks and the traffic log."""
