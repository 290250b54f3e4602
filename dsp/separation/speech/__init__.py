"""The source model for speech and music."""
