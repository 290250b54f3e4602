"""Jobs that prepare what the timeline draws."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.stream.overview import Overview
from unbraid.tracks.tracks import Tracks
from unbraid.ui.work.cache import AnalysisCache
from unbraid.ui.work.wire import Steps

NOTE = np.dtype(
    [("voice", "i1"), ("start_s", "f8"), ("end_s", "f8"), ("key", "i2"), ("velocity", "i2")]
)
Notes = NDArray[np.void]

DB_PER_LEVEL = 0.5
_FLOOR_DB = -120
_MARGIN_FRAMES = 5 * FRAME_RATE  # keeps the notes that a cut would change out of sight


class Spectrogram(NamedTuple):
    levels: NDArray[np.uint8]  # (rows, columns), lowest row first
    start_s: float  # the left edge of the first column
    column_s: float

    @property
    def end_s(self) -> float:
        return float(self.start_s + self.levels.shape[1] * self.column_s)


def spectrogram_of(overview: Overview, start_s: float = 0) -> Spectrogram:
    levels = np.clip((overview.image_db().T - _FLOOR_DB) / DB_PER_LEVEL, 0, 255)
    left_s = start_s - 0.5 / FRAME_RATE
    return Spectrogram(levels.astype(np.uint8, order="C"), left_s, overview.column_s)


def spectrogram(cache: AnalysisCache, start_s: float, end_s: float) -> Steps:
    """A part of the recording, in finer columns than the picture of the whole has."""
    overview, step = Overview(cache.rate, cache.channels), 4 * cache.rate
    start, stop = round(start_s * cache.rate), min(round(end_s * cache.rate), len(cache.audio))
    for first in range(start, stop, step):
        overview.push(cache.read_audio(first, min(first + step, stop)))
        yield None
    yield spectrogram_of(overview, start_s)


def notes(cache: AnalysisCache, visible: range | None) -> Steps:
    """The notes that would be exported. Those of the `visible` frames come first, if that helps."""
    tracks = cache.tracks()
    if visible and 4 * (len(visible) + 2 * _MARGIN_FRAMES) < len(tracks.f0_hz):
        near = slice(max(visible.start - _MARGIN_FRAMES, 0), visible.stop + _MARGIN_FRAMES)
        f0_hz = np.zeros_like(tracks.f0_hz)
        f0_hz[near] = tracks.f0_hz[near]
        yield _table(replace(tracks, f0_hz=f0_hz))
        for _ in range(10):  # a slider that is being dragged will cancel the rest
            time.sleep(0.02)
            yield None
    yield _table(tracks)


def _table(tracks: Tracks) -> Notes:
    rows = [
        (voice, note.start_s, note.end_s, note.key, note.velocity)
        for voice, found in enumerate(tracks.notes())
        for note in found
    ]
    return np.array(rows, NOTE)
