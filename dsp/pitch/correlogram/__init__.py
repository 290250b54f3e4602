"""Wohlmayr and Pernkopf's front end, built on an auditory filter bank."""
