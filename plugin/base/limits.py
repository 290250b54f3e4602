"""Limits well above real use. Past one, unbraid refuses before it allocates anything."""

from unbraid.dsp.errors import UnbraidError

LOWEST_RATE = 8_000
HIGHEST_RATE = 192_000
MOST_CHANNELS = 16
LARGEST_PRESET_BYTES = 1 << 20
LARGEST_MODEL_BYTES = 256 << 20


def check_stream(sample_rate: float, channels: int = 1) -> int:
    """The rate as a whole number, if audio of this kind can be processed."""
    if not LOWEST_RATE <= sample_rate <= HIGHEST_RATE:
        raise UnbraidError(
            f"a sample rate of {sample_rate:g} Hz is outside {LOWEST_RATE} to {HIGHEST_RATE} Hz: "
            "resample the audio first"
        )
    if not 1 <= channels <= MOST_CHANNELS:
        raise UnbraidError(
            f"{channels} channels is outside 1 to {MOST_CHANNELS}: split the audio or mix it down"
        )
    return round(sample_rate)
