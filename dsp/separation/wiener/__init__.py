"""The Wiener stage, which turns any source model's variances into stems."""
