"""Runs the networks that hear where notes begin and end.

One hears a voice's pitch and level alone, and the other its spectrum too. Levels are taken from the
loudest frame nearby, so the gain of a recording does not change their answers.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.network import Graph, Network
from unbraid.dsp.pitch.notes.bands import BANDS, FLOOR_DB, Bands

FEATURES = 8
SPECTRAL_FEATURES = FEATURES + BANDS + BANDS // 3 + BANDS // 8 + 1
CONTEXT_FRAMES = 64  # on each side: more than the network and its features reach
_BLOCK_FRAMES = 4000
_VIBRATO_FRAMES = 17  # one cycle at 6 Hz
_LOUDEST_FRAMES = 41
_RANGE_DB = 30
_SYLLABLE_FRAMES = 51
_SPECTRAL_RANGE_DB = 55
_VOICE_KEYS = 40, 80  # a pitch beyond these is heard as if it were at their edge


class Chances(NamedTuple):
    """All are (frames,)."""

    onset: Floats  # that a note begins here; an uncertain onset is spread over several frames
    steady: Floats  # that the voice is on its note, and not sliding to or from it
    sounding: Floats  # that a note sounds, and not a consonant, an echo or the accompaniment


def chances(
    graph: Graph, pitch: Floats, voiced: Flags, level_db: Floats, bands_db: Bands | None = None
) -> Chances:
    """`pitch` is in semitones. The network is spared the long pauses.

    A network that is given no `bands_db` takes a note to sound wherever there is a pitch.
    """
    out = np.zeros((len(pitch), len(Chances._fields)), np.float32)
    out[:, -1] = voiced
    near = np.convolve(voiced, np.ones(2 * CONTEXT_FRAMES + 1, bool))
    needed = np.flatnonzero(near[CONTEXT_FRAMES:-CONTEXT_FRAMES])
    for start in range(0, len(needed), _BLOCK_FRAMES):
        lead = min(start, CONTEXT_FRAMES)
        rows = needed[start - lead : start + _BLOCK_FRAMES + CONTEXT_FRAMES]
        margin = CONTEXT_FRAMES  # the recording is taken to lie between silences
        given = np.pad(pitch[rows], margin), np.pad(voiced[rows], margin)
        described = features(*given, np.pad(level_db[rows], margin, constant_values=-200))
        if bands_db is not None:
            heard = np.pad(bands_db[rows], ((margin, margin), (0, 0)), constant_values=FLOOR_DB)
            described = np.hstack([described, spectral_features(*given, heard.astype(np.float32))])
        (odds,) = Network(graph).push(described)
        own = slice(lead, lead + _BLOCK_FRAMES)
        out[rows[own], : odds.shape[1]] = 0.5 + 0.5 * np.tanh(odds[margin:-margin][own] / 2)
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


def spectral_features(pitch: Floats, voiced: Flags, bands_db: Floats) -> Floats:
    """(frames, SPECTRAL_FEATURES - FEATURES)."""
    frames = len(bands_db)
    loudest_db = _around(bands_db.max(1), _SYLLABLE_FRAMES).max(1, keepdims=True)
    under_db = np.minimum(loudest_db - bands_db, _SPECTRAL_RANGE_DB)
    # Against the mean of the voiced frames nearby, the colour of the microphone drops out.
    weights = voiced[:, None] + 0.01
    usual_db = _sums(under_db * weights, _SYLLABLE_FRAMES) / _sums(weights, _SYLLABLE_FRAMES)
    change = np.tanh(np.abs(np.gradient(under_db, axis=0)) / 4)
    columns = (
        2 * np.tanh((usual_db - under_db) / 14),
        1.5 - under_db.reshape(frames, -1, 3).mean(2) / 20,
        4 * change.reshape(frames, -1, 8).mean(2) - 1,
        (voiced * (pitch.clip(*_VOICE_KEYS) - np.mean(_VOICE_KEYS)) / 15)[:, None],
    )
    return np.hstack(columns, dtype=np.float32)


def _sums(rows: Floats, frames: int) -> Floats:
    """Of the `frames` rows around each."""
    totals = np.pad(rows, ((frames // 2 + 1, frames // 2), (0, 0))).cumsum(0)
    return np.asarray(totals[frames:] - totals[:-frames], np.float32)


def _around(values: Floats | Flags, frames: int) -> Floats:
    padded = np.pad(values.astype(np.float32), frames // 2, "edge")
    return sliding_window_view(padded, frames)
