"""Exchange rates as a flow."""
