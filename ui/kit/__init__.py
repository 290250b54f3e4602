"""The look of the editor, and the small widgets that every part of it uses."""
