"""Junction physics."""
