"""Spreading the pieces of a batch over this machine or a cluster."""
