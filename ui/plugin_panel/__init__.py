"""The compact panel in a DAW's plugin window."""
