"""Files in and out: audio, text, models and exports."""
