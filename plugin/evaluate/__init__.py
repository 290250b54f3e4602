"""Scoring results, and a made-up scene to try them on."""
