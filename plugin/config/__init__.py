"""Presets, the settings that they describe, and the table of methods."""
