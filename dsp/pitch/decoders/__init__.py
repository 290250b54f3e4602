"""Decoders, which choose a path through the evidence of any front end."""
