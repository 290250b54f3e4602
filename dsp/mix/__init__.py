"""Mixing stems: levelling, ducking and redaction, as gain envelopes."""
