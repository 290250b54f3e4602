"""The source model for speakers."""
