"""The rows that show a recording on one time axis."""
