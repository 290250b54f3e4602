from dataclasses import replace

import numpy as np
import pytest

from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.pitch.notes.segmentation import Melody, NoteSettings
from unbraid.tracks.transcription import onset_network

PLAIN = NoteSettings(min_note_s=0.03, reach=12, pitch_classes=tuple(range(12)))


def notes_of(keys, level_db=-20.0, **changes):
    """`keys` has a MIDI number for each frame, or 0 for silence."""
    keys = np.asarray(keys, float)
    f0_hz = np.where(keys > 0, 440 * 2 ** ((keys - 69) / 12), 0).astype(np.float32)
    level_db = np.broadcast_to(level_db, keys.shape)
    settings = replace(PLAIN, **changes)
    return Melody(f0_hz, level_db, settings, onset_network()).notes(settings)


def test_a_legato_step_is_cut_where_it_happens():
    notes = notes_of([60] * 30 + [61] * 30 + [65] * 20)
    assert [(note.key, note.frames.start) for note in notes] == [(60, 0), (61, 30), (65, 60)]


@pytest.mark.parametrize("centre", [60, 60.45])
@pytest.mark.parametrize("rate_hz", [5, 6, 7])
def test_vibrato_stays_one_note(centre, rate_hz):
    assert len(notes_of(centre + np.sin(2 * np.pi * rate_hz * np.arange(200) / 100))) == 1


def test_a_scoop_stays_one_note():
    (note,) = notes_of([*np.linspace(57, 60, 10), *[60] * 40])
    assert (note.key, note.start_s) == (60, 0)


def test_a_dip_in_level_splits_repeated_notes():
    level_db = -20 - np.maximum(10 - 3 * np.abs(np.arange(80) - 40), 0)
    assert [note.frames.start for note in notes_of([60] * 80, level_db)] == [0, 40]


def test_short_notes_are_left_out():
    keys = [60] * 8 + [0] * 5 + [62] * 20
    assert [note.key for note in notes_of(keys)] == [60, 62]
    assert [note.key for note in notes_of(keys, min_note_s=0.1)] == [62]


def test_no_note_needs_more_bend_than_there_is():
    keys = np.linspace(48, 72, 60)
    notes = notes_of(keys, reach=1, min_note_s=0.01)
    assert sum(len(note.frames) for note in notes) == 60
    assert all(np.abs(keys[note.frames] - note.centre).max() <= 1.001 for note in notes)


def test_louder_is_faster():
    quiet, loud = (notes_of([60] * 10, level_db)[0].velocity for level_db in (-45.0, -10.0))
    assert 1 <= quiet < loud <= 127


def test_notes_snap_to_the_scale():
    notes = notes_of([60.8] * 20 + [0] + [66.2] * 20, pitch_classes=(0, 2, 4, 5, 7, 9, 11))
    assert [note.key for note in notes] == [60, 67]


def test_quantised_notes_lie_on_the_grid_and_never_overlap():
    sung = notes_of([0] * 3 + [60] * 4 + [0] + [64] * 22 + [67] * 41)
    notes = TempoMap.steady(120).quantised(sung, 0.5)
    assert [(n.key, n.start_s, n.end_s) for n in notes] == [(64, 0, 0.25), (67, 0.25, 0.75)]
