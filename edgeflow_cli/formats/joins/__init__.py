"""From tables to one survey."""
