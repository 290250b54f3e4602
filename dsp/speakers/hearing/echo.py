"""Finds a call that comes back through loudspeakers, lest it be taken for a second talker."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.hearing.features import LEVEL_RATE

_SOONEST, _LATEST = 4, 60  # frames. Sound that comes sooner has only crossed the room.
_LEAST_FRAMES = 400
_LEAST_CORRELATION = 0.25  # between the rises and falls of two channels' levels
_TAIL = 0.8 ** np.arange(-3, 30).clip(0)  # of the room in which the loudspeakers stand
_MARGIN, _LEAST_GAIN = 4.0, 0.01


def without_echo(audio: Floats, rate: int) -> Floats:
    """(channels, samples). Of two channels, one is turned down while it only echoes the other."""
    hop = rate // LEVEL_RATE
    frames = audio.shape[1] // hop
    if len(audio) != 2 or frames < _LEAST_FRAMES:
        return audio
    cuts = audio[:, : frames * hop].reshape(2, frames, hop)
    powers = np.vecdot(cuts, cuts) + np.float32(1e-20)
    changes = np.diff(powers**0.25)
    changes /= np.linalg.norm(changes, axis=1, keepdims=True) + np.float32(1e-20)
    for near, far in itertools.permutations(range(2)):
        later = sliding_window_view(np.pad(changes[near], (0, _LATEST)), frames - 1)
        correlations = later @ changes[far]
        lag = int(correlations.argmax())
        if lag >= _SOONEST and correlations[lag] > _LEAST_CORRELATION:
            echo = np.convolve(np.pad(powers[far], (lag - 3, 0)), _TAIL)[:frames] + 1e-20
            loud = echo > echo.mean()
            echo *= _MARGIN * np.median(powers[near, loud] / echo[loud])
            heard = np.convolve(powers[near], np.full(9, 1 / 9), "same")
            gains = np.clip(1 - echo / heard, _LEAST_GAIN, 1)
            audio = audio.copy()
            audio[near] *= np.interp(np.arange(audio.shape[1]) / hop - 0.5, range(frames), gains)
            break
    return audio
