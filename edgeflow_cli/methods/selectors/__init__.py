"""Ways of choosing which links to measure."""
