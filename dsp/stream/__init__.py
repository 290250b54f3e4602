"""Streaming stages on one sample clock: resampling, framing, the STFT and delay lines."""
