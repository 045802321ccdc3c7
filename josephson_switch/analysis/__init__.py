"""From counts to results: estimates, intervals, warnings and escape fits."""
