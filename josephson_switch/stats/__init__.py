"""Links, the fit, optimal designs and diagnostics: arrays in, arrays out."""
