"""The one way to render a file: decode, survey, render chunks, correct, and export.

A project is a recording with its presets and corrections. The editor has one open, and a batch
input is one with no corrections.
"""
