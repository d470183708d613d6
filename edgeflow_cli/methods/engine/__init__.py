"""The Gaussian engine: a prior, rows of readings, and their posterior. It knows no physics."""
