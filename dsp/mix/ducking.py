"""Turning the background down under the talk, and leaving it up where it is the programme."""

import numpy as np
from scipy import ndimage

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.mix.levels import LEVEL_RATE, loudness_of, lufs, moving_mean, spread
from unbraid.dsp.runs import runs

_DOWN_FRAMES, _UP_FRAMES = LEVEL_RATE // 2, LEVEL_RATE  # the ramps before and after the talk
_BREAK_FRAMES = 3 * LEVEL_RATE  # in a shorter pause the background stays down
_STING_FRAMES = 3 * LEVEL_RATE // 2  # unless the pause is this long,
_STING_LU = 6.0  # and the background in it is this much louder than under the talk
_OVER_ROOM_TONE_LU = 4.0
_LOUDEST_ROOM_TONE_LU = -12.0  # beside the talk. What is louder is music, however steady it is.
_BED_SPREAD_LU = 6.0  # between the usual level of music and that of its quiet moments
_LOUDEST_BREAK_LU, _QUIETEST_INTRO_LU = 2.0, -5.0  # beside the talk
_BED_FRAMES = 6 * LEVEL_RATE
_MOST_DB = 30.0


def ducking_db(
    power: Floats, talk: Flags, talk_lufs: float, bed_lufs: float, floor_lufs: float
) -> Floats:
    """The background's gain in each frame.

    Args:
        power: its levels.
        talk: the frames in which someone speaks.
        talk_lufs: the loudness of the talk, beside which an intro or a sting keeps its place.
        bed_lufs: the most that it may have under the talk.
        floor_lufs: the recording's noise floor. Room tone is no break, and so keeps one gain.
    """
    bed, break_db = np.ones_like(talk), np.zeros_like(power)
    usual_lufs = max(loudness_of(power[talk]), bed_lufs)
    room_lufs = min(floor_lufs + _OVER_ROOM_TONE_LU, talk_lufs + _LOUDEST_ROOM_TONE_LU)
    for pause in runs(~talk):
        start, stop = pause.start, pause.stop
        loudness, frames = loudness_of(power[start:stop]), stop - start
        is_sting = frames >= _STING_FRAMES and loudness > usual_lufs + _STING_LU
        is_an_end = start == 0 or stop == len(talk)
        is_long = frames >= _BREAK_FRAMES or is_an_end
        if (is_long or is_sting) and loudness > max(room_lufs, bed_lufs):
            bed[start:stop] = False
            break_db[start:stop] = min(talk_lufs + _LOUDEST_BREAK_LU - loudness, 0)
            # An intro or an outro is lifted only if it is surely music: loud, and not steady.
            music_lufs = max(floor_lufs + _OVER_ROOM_TONE_LU, talk_lufs + _LOUDEST_ROOM_TONE_LU)
            if is_an_end and frames >= _BREAK_FRAMES and loudness > music_lufs:
                break_db[start:stop] += max(talk_lufs + _QUIETEST_INTRO_LU - loudness, 0)
    if not bed.any():
        return break_db
    # Music goes on and on. Words that strayed into the background come and go, and are spared.
    level = lufs(moving_mean(power[bed], LEVEL_RATE // 2))
    usual, low = (
        ndimage.percentile_filter(level, p, min(_BED_FRAMES, len(level))) for p in (50, 10)
    )
    level = np.minimum(usual, low + _BED_SPREAD_LU)
    needed = np.clip(bed_lufs - np.maximum(level, floor_lufs), -_MOST_DB, 0)
    held = ndimage.minimum_filter1d(needed, _BED_FRAMES)
    bed_db = spread(moving_mean(held, _BED_FRAMES), bed)
    return bed_db + _released(bed) * (break_db - bed_db)


def _released(bed: Flags) -> Floats:
    """0 under the talk and 1 in the breaks. The ramps lie within the breaks."""
    released = np.zeros(len(bed), np.float32)
    for pause in runs(~bed):
        start, stop, frames = pause.start, pause.stop, np.arange(1, len(pause) + 1)
        quicker = max(_BREAK_FRAMES / len(frames), 1)
        up = frames * quicker / _UP_FRAMES if start else np.inf
        down = frames[::-1] * quicker / _DOWN_FRAMES if stop < len(bed) else np.inf
        released[start:stop] = np.sin(np.minimum(np.minimum(up, down), 1) * np.pi / 2) ** 2
    return released
