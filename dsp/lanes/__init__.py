"""Keeps each speaker in their own pitch track."""
