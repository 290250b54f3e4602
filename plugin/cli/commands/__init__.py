"""The commands, each in a file of its own. What they share is in the folder above."""
