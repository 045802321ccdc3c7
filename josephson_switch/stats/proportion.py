"""The interval of one binomial proportion."""

import numpy as np

from josephson_switch.stats.counts import Array

Z95 = 1.959963984540054


def wilson_interval(pulses: Array, switches: Array) -> tuple[Array, Array]:
    """Wilson's 95 % score interval, which stays sensible when none or all switch."""
    centre = (switches + Z95**2 / 2) / (pulses + Z95**2)
    reach = Z95 * np.sqrt(switches * (pulses - switches) / pulses + Z95**2 / 4) / (pulses + Z95**2)
    share = switches / pulses
    return np.clip(centre - reach, 0.0, share), np.clip(centre + reach, share, 1.0)
