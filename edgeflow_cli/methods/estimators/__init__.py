"""Ways of filling in the unmeasured flows."""
