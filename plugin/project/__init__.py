"""A project is a recording with its presets and corrections, as a .unbraid file keeps it.

The editor and the command line both analyse and export it here, so their results are the same.
"""
