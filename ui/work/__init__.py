"""The operations that the editor runs in other processes. Nothing here imports Qt.

A thread would not do: numba's first load and the loop over notes both hold the GIL.
"""
