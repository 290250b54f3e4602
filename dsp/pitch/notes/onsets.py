"""Runs the network that hears where notes begin, from one voice's pitch and level alone.

It sees only differences, so neither the key nor the gain of a recording changes its answer.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.network import Graph, Network

FEATURES = 8
CONTEXT_FRAMES = 64  # on each side: more than the network and its features reach
_BLOCK_FRAMES = 4000
_VIBRATO_FRAMES = 17  # one cycle at 6 Hz
_LOUDEST_FRAMES = 41
_RANGE_DB = 30


class Chances(NamedTuple):
    """Both are (frames,)."""

    onset: Floats  # that a note begins here; an uncertain onset is spread over several frames
    steady: Floats  # that the voice is on its note, and not sliding to or from it


def chances(graph: Graph, pitch: Floats, voiced: Flags, level_db: Floats) -> Chances:
    """`pitch` is in semitones. The network is spared the long pauses."""
    out = np.zeros((len(pitch), 2), np.float32)
    near = np.convolve(voiced, np.ones(2 * CONTEXT_FRAMES + 1, bool))
    needed = np.flatnonzero(near[CONTEXT_FRAMES:-CONTEXT_FRAMES])
    for start in range(0, len(needed), _BLOCK_FRAMES):
        lead = min(start, CONTEXT_FRAMES)
        rows = needed[start - lead : start + _BLOCK_FRAMES + CONTEXT_FRAMES]
        margin = CONTEXT_FRAMES  # the recording is taken to lie between silences
        given = np.pad(pitch[rows], margin), np.pad(voiced[rows], margin)
        described = features(*given, np.pad(level_db[rows], margin, constant_values=-200))
        (odds,) = Network(graph).push(described)
        own = slice(lead, lead + _BLOCK_FRAMES)
        out[rows[own]] = 0.5 + 0.5 * np.tanh(odds[margin:-margin][own] / 2)
    return Chances(*out.T)


def features(pitch: Floats, voiced: Flags, level_db: Floats) -> Floats:
    """(frames, FEATURES)."""
    latest = np.maximum.accumulate(np.where(voiced, np.arange(len(voiced)), voiced.argmax()))
    step = np.diff(pitch[latest], prepend=pitch[latest[:1]])
    cycle = _around(pitch * voiced, _VIBRATO_FRAMES).sum(1)
    swing = voiced * (pitch - cycle / np.maximum(_around(voiced, _VIBRATO_FRAMES).sum(1), 1))
    # Only voiced frames count, since the level of the others is that of anything else in the room.
    heard_db = np.where(voiced, level_db, -200)
    under_db = voiced * np.minimum(_around(heard_db, _LOUDEST_FRAMES).max(1) - heard_db, _RANGE_DB)
    rise_db = np.diff(heard_db, prepend=heard_db[:1]) * (voiced & np.roll(voiced, 1))
    columns = (
        voiced,
        2 * np.tanh(step / 0.4),
        2 * np.tanh(step / 2),
        2 * np.tanh(swing / 0.7),
        2 * np.tanh(swing / 3),
        under_db / 8,
        2 * np.tanh(under_db / 4),
        2 * np.tanh(rise_db / 3),
    )
    return np.stack(columns, axis=1, dtype=np.float32)


def _around(values: Floats | Flags, frames: int) -> Floats:
    padded = np.pad(values.astype(np.float32), frames // 2, "edge")
    return sliding_window_view(padded, frames)
