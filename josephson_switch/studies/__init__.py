"""Monte Carlo studies of the designs."""
