"""From pitch contours to notes and tones."""
