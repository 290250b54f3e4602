"""Tells singing from talk, by how much of the time the pitch holds still."""

import numpy as np

from unbraid.dsp.arrays import Floats, Ints

_HELD_FRAMES = 20
_HELD_SEMITONES = 0.45  # the deviation within a held note, which allows for vibrato
_STRIDE = 4  # every frame need not be asked


def held_frames(pitch: Floats, frames: int = _HELD_FRAMES) -> Ints:
    """Of every fourth frame, those amid so many that hold their pitch, which is in semitones."""
    if len(pitch) < frames:
        return np.zeros(0, np.int32)
    stretches = np.lib.stride_tricks.sliding_window_view(pitch, frames)[::_STRIDE, ::2]
    held = (stretches.min(1) > 0) & (stretches.std(1) < _HELD_SEMITONES)
    return (np.flatnonzero(held) * _STRIDE + frames // 2).astype(np.int32)


def held_share(pitch: Floats) -> float:
    """The share of the voiced frames that are held."""
    return len(held_frames(pitch)) / max(int(np.count_nonzero(pitch[::_STRIDE] > 0)), 1)
