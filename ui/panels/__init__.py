"""The panels, bars and dialogs around the timeline."""
