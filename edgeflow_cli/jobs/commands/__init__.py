"""The five jobs, each from a survey to a result."""
