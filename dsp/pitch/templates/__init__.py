"""Sha and Saul's front end, which explains partials by harmonic templates."""
