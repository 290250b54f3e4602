"""Runs pyannote's segmentation model (Plaquet and Bredin, 2023), which has heard real talk.

In each window of ten seconds it follows up to three local speakers. Their numbers hold only within
that window, and it often gives two like voices one number. So it is trusted more when it says that
two stretches are of different people than when it says that they are of one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import session_of
from unbraid.dsp.speakers.hearing.features import STEP

WINDOW_STEPS, HOP_STEPS = 250, 120
# Who talks in each of the model's classes: nobody, each one alone, and each pair.
TALKERS = np.array([[0, 1, 0, 0, 1, 1, 0], [0, 0, 1, 0, 1, 0, 1], [0, 0, 0, 1, 0, 1, 1]], "f4").T

_BATCH = 4  # windows at a time, which is a third quicker than one
_FIRST_CENTRE, _FRAME = 495, 270  # samples, of the model's own frames


def segment(model: bytes, mono: Floats, windows: int) -> Floats:
    """(windows, WINDOW_STEPS, classes): the probabilities, for windows from the start of `mono`."""
    session, found = session_of(model), np.zeros((windows, WINDOW_STEPS, len(TALKERS)), np.float32)
    found[..., 0] = 1
    centres = ((np.arange(WINDOW_STEPS) + 0.5) * STEP - _FIRST_CENTRE) / _FRAME
    cuts = sliding_window_view(mono, WINDOW_STEPS * STEP)[:: HOP_STEPS * STEP]
    sounding = np.flatnonzero([audio.any() for audio in cuts[:windows]])
    for first in range(0, len(sounding), _BATCH):
        batch = sounding[first : first + _BATCH]
        (logs,) = session.run(None, {session.get_inputs()[0].name: cuts[batch, None]})
        found[batch] = np.exp(logs.take(np.rint(centres).astype(int), 1, mode="clip"))
    return found


def _averaged(windows: Floats, length: int) -> Floats:
    """From (windows, rows, columns) to (length, columns). A window counts least at its ends."""
    trust = np.hamming(rows := windows.shape[1]).astype(np.float32)[:, None]
    sums = np.zeros((length + rows, windows.shape[2]), np.float32)
    weights = np.full((length + rows, 1), 1e-9, np.float32)
    for start, window in zip(range(0, length, HOP_STEPS), windows, strict=False):
        sums[start : start + rows] += window * trust
        weights[start : start + rows] += trust
    return np.asarray((sums / weights)[:length])


def odds_of(local: Floats, steps: int) -> Floats:
    """(steps, 2): the log odds that anybody talks, and that two people do."""
    counts = _averaged(local, steps) @ np.eye(3, dtype="f4")[TALKERS.sum(1).astype(int)]
    nobody, one, two = counts.T + np.float32(1e-3)
    return np.asarray(np.log(np.stack([(one + two - 1e-3) / nobody, two / one], 1)))
