"""From expressions to values: operators, casts, indices and calls."""
