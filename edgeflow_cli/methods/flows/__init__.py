"""The parts and spectra of a complete flow."""
