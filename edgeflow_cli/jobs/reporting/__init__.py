"""Says what was found: tables, sentences, cautions and pages."""
