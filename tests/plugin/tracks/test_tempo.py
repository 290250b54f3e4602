from dataclasses import replace

import numpy as np
import pytest

from tunes import drifting, on_their_beat
from unbraid import Tracks
from unbraid.dsp.pitch.notes.beats import TempoMap


def sung(tune, **settings):
    f0_hz = np.zeros((round(100 * tune.ends_s[-1]) + 20, 1), np.float32)
    for key, start_s, end_s in zip(tune.keys, tune.starts_s, tune.ends_s, strict=True):
        f0_hz[round(100 * start_s) : round(100 * end_s)] = 440 * 2 ** ((key - 69) / 12)
    tracks = Tracks(f0_hz, np.sign(f0_hz), f0_hz * 0 - 20, ("A",))
    return tracks.with_settings(**{"follow_tempo": True, "tempo_bpm": tune.tempo_bpm} | settings)


def tune_of(seed):
    return drifting(np.random.default_rng(seed))


def starts_s(midi):
    messages = list(midi)
    return np.cumsum([m.time for m in messages])[[m.type == "note_on" for m in messages]]


def metres(midi):
    ticks = np.cumsum([message.time for message in midi.tracks[0]])
    stated = zip(ticks / midi.ticks_per_beat, midi.tracks[0], strict=True)
    return [(beat, m.numerator) for beat, m in stated if m.type == "time_signature"]


@pytest.mark.parametrize("seed", range(4))
def test_a_drifting_take_is_on_the_grid_and_in_time_with_its_audio(seed):
    tune = tune_of(seed)
    tracks = sung(tune, tempo_bpm=1.15 * tune.tempo_bpm)
    assert on_their_beat(tracks.midi(), tune.beats) >= 0.95
    assert np.abs(starts_s(tracks.midi()) - tune.starts_s).max() < 0.007
    assert tracks.findings()["tempo_bpm"] == pytest.approx(tune.tempo_bpm, rel=0.04)
    quantised = tracks.with_settings(grid="1/16").midi()
    ticks = np.cumsum([message.time for message in quantised.tracks[0]])
    assert not (ticks[[m.type == "note_on" for m in quantised.tracks[0]]] % 240).any()
    assert np.abs(starts_s(quantised) - tune.starts_s).max() < 0.05


def test_the_hint_settles_half_and_double_time():
    tune = tune_of(0)
    found = sung(tune, tempo_bpm=2.2 * tune.tempo_bpm).findings()["tempo_bpm"]
    assert found == pytest.approx(2 * tune.tempo_bpm, rel=0.04)


def test_a_late_breath_does_not_lose_the_beat():
    tune = tune_of(1)
    late_s = 0.15 * (tune.beats >= 16)
    tune = tune._replace(starts_s=tune.starts_s + late_s, ends_s=tune.ends_s + late_s)
    assert on_their_beat(sung(tune).midi(), tune.beats) >= 0.95


@pytest.mark.parametrize("beat", range(4, 8))
def test_beat_one_can_be_put_on_any_beat(beat):
    tune = tune_of(2)
    one_s = np.interp(beat, tune.beats, tune.starts_s)
    tracks = sung(tune, beat_one_s=one_s + 0.03)
    assert tracks.tempo_map().next_bar_s(one_s - 0.2) == pytest.approx(one_s, abs=0.05)
    first_bar, beats_in_a_bar = metres(tracks.midi())[-1]
    assert beats_in_a_bar == 4
    assert (round(float(tracks.tempo_map().beat_at(one_s))) - first_bar) % 4 == 0


def test_beat_one_shifts_a_steady_grid_and_stays_put_in_a_part():
    tracks = sung(tune_of(0), follow_tempo=False, tempo_bpm=120, beat_one_s=1.1, grid="1/4")
    assert metres(tracks.midi()) == [(0, 3), (3, 4)]
    assert np.allclose((starts_s(tracks.midi()) + 0.15) % 0.5, 0.25, atol=1e-3)
    assert tracks.between(2, 9).settings["beat_one_s"] == pytest.approx(1.1)


@pytest.mark.parametrize("start_s", [0, 0.01, 3.3, 5.0, 99])
def test_the_map_of_a_part_keeps_the_beats_and_bars(start_s):
    whole = sung(tune_of(3)).tempo_map()
    part, times_s = whole.after(start_s), np.arange(2, 9.0)
    moved = whole.beat_at(start_s + times_s) - whole.upbeats - part.beat_at(times_s) + part.upbeats
    assert np.allclose((moved + 2) % 4, 2)


def test_a_take_that_starts_at_once_still_has_a_tempo_that_a_daw_takes():
    tune = tune_of(0)
    early_s = tune.starts_s[0]
    tune = tune._replace(starts_s=tune.starts_s - early_s, ends_s=tune.ends_s - early_s)
    assert sung(tune).tempo_map().tempos_bpm.max() < 1.2 * tune.tempo_bpm
    assert TempoMap.steady(120, 0.01).tempos_bpm.max() < 121


def test_too_few_notes_keep_the_given_tempo_and_say_so():
    tracks = sung(tune_of(0), tempo_bpm=90).between(0, 0.3)
    assert tracks.remarks() == ("Tempo: too few notes to follow, so 90 bpm",)
    assert [m.tempo for m in tracks.midi() if m.type == "set_tempo"] == [666_667]


def test_notes_that_keep_no_beat_are_still_in_time():
    rng = np.random.default_rng(0)
    times_s = np.cumsum(0.13 + rng.exponential(0.3, 60) + 30 * (rng.random(60) < 0.05))
    tune = tune_of(0)._replace(starts_s=times_s, ends_s=times_s + 0.08, keys=np.full(60, 57))
    assert np.abs(starts_s(sung(tune).midi()) - times_s).max() < 0.007


def test_notes_follow_a_contour_that_is_changed_in_place():
    tracks = replace(sung(tune_of(0)))
    assert tracks.notes()[0]
    tracks.f0_hz[:] = 0
    assert tracks.notes() == [[]]
