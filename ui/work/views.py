"""Operations that find what the timeline draws over the spectrogram: notes and candidates."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unbraid.base.parameters import TRACKING
from unbraid.config.preset import load
from unbraid.config.settings import tracker_settings
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Evidence, Search
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.dsp.pitch.tracker import Listener
from unbraid.project.cache import AnalysisCache
from unbraid.project.choices import Description
from unbraid.project.notes import NoteTable, found_in
from unbraid.ui.work.operation import Report

_MARGIN_FRAMES = 5 * FRAME_RATE  # keeps the notes that a cut would change out of sight
_MOST_CANDIDATES = 5


class Candidates(NamedTuple):
    """Both arrays are (frames, candidates), with the strongest first. A pitch of 0 is none."""

    first: int  # frame
    f0_hz: Floats
    salience: Floats

    @property
    def frames(self) -> range:
        return range(self.first, self.first + len(self.f0_hz))


class Transcribed(NamedTuple):
    notes: NoteTable
    beats: TempoMap | None  # if the tempo is followed
    remarks: tuple[str, ...]  # on the key and the tempo


def notes(cache: AnalysisCache, visible: range | None, report: Report) -> Transcribed:
    """It first reports a table of the `visible` notes, if that is quicker."""
    tracks = cache.tracks()
    visible = None if tracks.settings["follow_tempo"] else visible  # a part has other beats
    if visible and 4 * (len(visible) + 2 * _MARGIN_FRAMES) < len(tracks.f0_hz):
        near = slice(max(visible.start - _MARGIN_FRAMES, 0), visible.stop + _MARGIN_FRAMES)
        f0_hz = np.zeros_like(tracks.f0_hz)
        f0_hz[near] = tracks.f0_hz[near]
        report(found_in(replace(tracks, f0_hz=f0_hz)))
        for _ in range(10):  # a slider that is being dragged will cancel the rest
            time.sleep(0.02)
            report(None)
    return Transcribed(found_in(tracks), tracks.transcription().found_beats, tracks.remarks())


def candidates(
    cache: AnalysisCache, pitch: Description, frames: range, report: Report
) -> Candidates | None:
    """The pitches that the tracker's front end offers its decoder, in and around these frames."""
    second = max(frames.start // FRAME_RATE - 1, 0)  # whole seconds are whole frames and samples
    front_end = tracker_settings(load("pitch", pitch.preset)).front_end
    search = Search(1)
    search.sensitivity, search.min_hz, search.max_hz = (
        float(pitch.values[p.name]) for p in TRACKING
    )
    listener, parts = Listener(front_end, search, cache.rate, cache.channels), []
    for block in cache.blocks(second * cache.rate, (frames.stop // FRAME_RATE + 2) * cache.rate):
        parts.append(listener.push(block, False))
        report(None)
    parts.append(listener.push(np.zeros((cache.channels, 0), np.float32), True))
    if not (strongest := [_strongest(part) for part in parts if part]):
        return None
    return Candidates(second * FRAME_RATE, *np.concatenate(strongest, axis=1))


def _strongest(evidence: Evidence) -> Floats:
    """(2, frames, candidates): pitch and salience. No two of a frame lie within a semitone."""
    left = np.where(evidence.f0_hz > 0, evidence.salience, 0)
    keys, rows = semitones(evidence.f0_hz), np.arange(len(left))
    kept = np.zeros((2, len(left), _MOST_CANDIDATES), np.float32)
    for rank in range(_MOST_CANDIDATES):
        best = rows, left.argmax(1)
        kept[:, :, rank] = evidence.f0_hz[best] * (left[best] > 0), left[best]
        left[np.abs(keys - keys[best][:, None]) < 1] = 0
    return kept
