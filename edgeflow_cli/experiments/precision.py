"""How many digits of a score are stored, so that every machine writes the same files."""

DECIMALS = 7  # LSQR leaves ρ unsure in the tenth, and rounding must hardly ever turn on that
