"""Learning voices, sources and templates from recordings."""
