"""Tells a lone singer from talk, so that a recording opens with the presets that suit it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.project.plan import RecordingFile

_EXCERPT_S = 6
_PLACES = (0.15, 0.45, 0.75)  # a programme may begin or end with a song, so several are heard
_FARTHEST_S = 240  # a compressed file may have to be decoded up to each place
_HELD_FRAMES = 20
_HELD_SEMITONES = 0.45  # the deviation within a held note, which allows for vibrato
_LEAST_HELD = 0.4  # the share of voiced frames that begin a held stretch
_MOST_CHORDS = 0.2  # the share of voiced frames that have a second pitch
_LEAST_VOICED_FRAMES = 50


def is_lone_singer(recording: RecordingFile) -> bool:
    """Whether every excerpt that has a voice in it has one voice, which holds its notes."""
    rate, tracker, sung = recording.sound.rate, PitchTracker("two-voices"), []
    length, reach = _EXCERPT_S * rate, min(recording.samples, _FARTHEST_S * rate)
    for start in [round(place * reach) for place in _PLACES] if reach > 2 * length else [0]:
        with recording.reader() as reader:
            block = next(reader.blocks(length, start, start + length), None)
        if block is None or block.shape[1] < rate:
            continue
        f0_hz = tracker.track(block, rate).f0_hz
        if f0_hz.any(1).sum() >= _LEAST_VOICED_FRAMES:
            sung.append(held := held_share(f0_hz))
            if held < _LEAST_HELD / 2 or f0_hz.all(1).sum() > _MOST_CHORDS * f0_hz.any(1).sum():
                return False
    return bool(sung and np.mean(sung) >= _LEAST_HELD)


def held_share(f0_hz: Floats) -> float:
    """Of the voiced frames of (frames, voices), the share after which the pitch holds still."""
    stretches = sliding_window_view(semitones(f0_hz.max(1)), _HELD_FRAMES)
    held = (stretches.min(1) > 0) & (stretches.std(1) < _HELD_SEMITONES)
    return float(held.sum() / max(f0_hz.any(1).sum(), 1))
