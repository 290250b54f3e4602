"""The result of pitch tracking, and its exports."""
