"""When a person's stem holds speech, how loud that is, and how it drifts."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.mix.levels import LEVEL_RATE, SILENT_LUFS, loudness_of, lufs, moving_mean, spread

_NEARBY_FRAMES = 8 * LEVEL_RATE  # of a person's turns, over which their loud syllables are found
_BREATH_DB = 22.0  # this far under the loud syllables lie breaths and the ends of echoes
_SYLLABLE_DB = 12.0  # and this near to them all is speech, however noisy the room
_OVER_NOISE_DB = 6.0
_KNEE_DB = 6.0
_DRIFT_FRAMES = 6 * LEVEL_RATE  # of speech. A sentence's own rise and fall is quicker, and stays.
_MOST_DRIFT_DB = 10.0


class Speech(NamedTuple):
    """One person's. Each array has a value for every frame of the recording."""

    presence: Floats  # 1 in their words, 0 in pauses and breaths, with ramps between
    drift_db: Floats  # how much louder than usual they are around each frame
    lufs: float  # their loudness once the drift is taken out; −inf if they say nothing


def speech_in(power: Floats, turns: Flags, floor_lufs: float) -> Speech:
    """From the levels of a stem, the frames of its turns, and the recording's noise floor."""
    presence, heard = np.zeros_like(power), turns & (lufs(power) > SILENT_LUFS - _BREATH_DB)
    if heard.any():
        level = lufs(power[heard])
        loud = ndimage.percentile_filter(level, 90, min(_NEARBY_FRAMES, len(level)))
        loud = np.maximum(loud, np.percentile(level, 90) - 2 * _MOST_DRIFT_DB)  # in a long pause
        # Under music the recording's floor is the music's, which is not in this stem.
        noise = min(floor_lufs, float(np.percentile(level, 5)))
        threshold = np.clip(noise + _OVER_NOISE_DB, loud - _BREATH_DB, loud - _SYLLABLE_DB)
        threshold = np.maximum(threshold, min(noise + _OVER_NOISE_DB, loud.max() - _SYLLABLE_DB))
        presence[heard] = np.clip((level - threshold) / _KNEE_DB + 0.5, 0, 1)
    if not (spoken := presence > 0.5).any():
        return Speech(np.zeros_like(power), np.zeros_like(power), -np.inf)
    # Weak consonants lie just before a syllable, and up to a tenth of a second after it.
    presence = moving_mean(ndimage.maximum_filter1d(presence, 4), 3)
    local = lufs(moving_mean(moving_mean(power[spoken], _DRIFT_FRAMES), _DRIFT_FRAMES))
    drift_db = spread(np.clip(local - np.median(local), -_MOST_DRIFT_DB, _MOST_DRIFT_DB), spoken)
    evened = (power * turns * 10 ** (-drift_db / 10)).astype(np.float32)
    return Speech(presence, drift_db, loudness_of(evened))


def noise_floor(power: Floats) -> float:
    """The loudness of a recording's quietest moments, other than digital silence."""
    level = lufs(moving_mean(power, 3))
    level = level[level > SILENT_LUFS - 2 * _BREATH_DB]
    return float(np.percentile(level, 5)) if len(level) else -np.inf
