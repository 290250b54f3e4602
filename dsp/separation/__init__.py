"""Separation: source models that give variances, and the Wiener stage that joins them."""
