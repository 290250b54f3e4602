"""The operations, run in this process on a made-up analysis."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pedalboard import Invert

from signals import noise
from unbraid import UnbraidError
from unbraid.dsp.mix.model import Redaction
from unbraid.dsp.stream.overview import ROWS_HZ
from unbraid.files.audio.sound import Sound
from unbraid.project.arrays import ArrayFile
from unbraid.project.cache import AnalysisCache, no_progress
from unbraid.project.chunks import Chunk, ChunkedContours, ChunkedStems
from unbraid.project.corrections import Diarisation, SpeakerNote
from unbraid.project.effects import InstalledEffect
from unbraid.project.export import Export
from unbraid.project.mixing import Mix, mixer_of
from unbraid.project.notes import table_of
from unbraid.project.recording import RecordingFile, Span
from unbraid.ui.work import files, spectrograms, views
from unbraid.ui.work.sound import Cue, Playback

RATE, SECONDS = 8000, 120


@pytest.fixture
def cache(tmp_path):
    """Noise, of which voice 1 is a quarter. It sings a new note each 0.3 s."""
    (tmp_path / "talk.wav").write_text("mine")
    audio = ArrayFile(tmp_path / "audio", (1,))
    audio.write(0, noise(RATE * SECONDS, 1))
    stems = ChunkedStems(audio, RATE, (0,), (Chunk("", (0,)),))
    stems.write(*stems.chunks, 0, [audio.read().T / 4])
    contours = ChunkedContours(audio, RATE, (0, 1), (Chunk("", (0, 1)),))
    frames = np.arange(SECONDS * 100)
    f0_hz = np.outer((200 + frames // 30 % 7 * 20) * (frames % 30 < 25), (1, 0))
    contours.write(
        *contours.chunks, 0, np.stack([f0_hz, f0_hz > 0, np.full_like(f0_hz, -20)], axis=1)
    )
    names = ("voice1", "voice2"), ("A", "B")
    return AnalysisCache(tmp_path / "talk.wav", RATE, audio, stems, contours, *names)


def file_of(cache):
    return RecordingFile(cache.recording, Span(), Sound(RATE, 1, "16"), 0, 0, 0)


def cue_of(cache, gains, *edits, **options):
    return Cue(cache, mixer_of(cache, gains, Mix(edits=edits), None), **options)


def heard(cue, start, stop):
    return Playback(cue.cache).render(cue, start, stop)[0]


def test_the_visible_notes_come_first_and_are_those_of_the_whole(cache):
    cache = replace(cache, note_settings=cache.note_settings | {"grid": "1/8t", "tempo_bpm": 97.0})
    news = []
    whole, first = views.notes(cache, range(6003, 6500), news.append).notes, news[0]
    assert len(first) < len(whole) / 4
    seen = [notes[(notes["end_s"] > 60.03) & (notes["start_s"] < 65)] for notes in (first, whole)]
    assert seen[0].tolist() == seen[1].tolist() != []


def test_a_close_view_gets_a_column_for_every_frame(cache):
    picture = spectrograms.part(cache, 50, 60, no_progress)
    assert picture.column_s == 0.01
    assert (picture.start_s, picture.end_s) == pytest.approx((50, 60), abs=0.05)


def test_tones_have_the_tracked_pitch_and_follow_their_stems_mute(cache):
    def tones(gains):
        span = 60 * RATE + 80, 60 * RATE + 1680
        on, off = (heard(cue_of(cache, gains, tones=on), *span) for on in (True, False))
        return (on - off)[0]

    assert np.abs(np.fft.rfft(tones((1, 1)))).argmax() * 5 == cache.read_contours(6005).f0_hz[0, 0]
    assert not tones((0, 1)).any()


def test_the_original_plays_where_the_stems_are_not_ready(cache):
    cache.stems.paths.pop().unlink()
    assert np.array_equal(heard(cue_of(cache, (0, 0)), 0, 100), cache.read_audio(0, 100))
    assert not heard(cue_of(cache, (1, 1), Redaction(0, 1)), 0, 100).any()


def test_a_change_of_the_mix_is_faded_in(cache):
    playback = Playback(cache)
    playback.render(cue_of(cache, (1, 1)), 0, 240)
    faded = playback.render(cue_of(cache, (0, 0)), 240, 480)[0]
    assert faded == pytest.approx(cache.read_audio(240, 480) * np.linspace(1, 0, 240), abs=1e-6)


def test_an_effect_is_heard_on_its_stem_for_as_long_as_it_is_there(cache, monkeypatch):
    monkeypatch.setattr("unbraid.ui.work.sound.plugin_of", lambda _: Invert())
    playback, effects = Playback(cache), (("voice1", InstalledEffect("A.vst3", "A")),)
    for start, cued, share in (0, effects, 0.5), (240, effects, 0.5), (480, (), 1):
        played = playback.render(cue_of(cache, (1, 1), effects=cued), start, start + 240)[0]
        assert played == pytest.approx(share * cache.read_audio(start, start + 240), abs=1e-6)


def test_notes_are_heard_on_their_keys_without_the_recording(cache):
    notes = table_of([SpeakerNote(0, 59.9, 61.0, 69, 100)]).tobytes()
    cue = cue_of(cache, (1, 1), notes=notes, recording=False)
    assert np.abs(np.fft.rfft(heard(cue, 60 * RATE, 60 * RATE + 1600)[0])).argmax() * 5 == 440
    assert not heard(cue, 62 * RATE, 63 * RATE).any()


def test_a_close_up_follows_a_fast_glide_within_half_a_semitone(cache):
    cache.audio.clear()
    hz = 150 * 2 ** (2 * np.arange(RATE) / RATE)  # two octaves a second
    cache.audio.write(0, 0.3 * np.sin(2 * np.pi * np.cumsum(hz) / RATE)[:, None])
    picture = spectrograms.close_up(cache, 0.45, 0.55, 150, no_progress)
    assert picture.column_s < 0.0002
    rows, columns = picture.levels.shape
    times_s = picture.start_s + (np.arange(columns) + 0.5) * picture.column_s
    seen_hz = np.geomspace(ROWS_HZ[0], ROWS_HZ[-1], rows)[picture.levels.argmax(0)]
    assert np.abs(12 * np.log2(seen_hz / (150 * 2 ** (2 * times_s)))).max() < 0.5


def test_playing_loads_no_processor():
    loaded = "import sys, unbraid.ui.work.sound; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", loaded], text=True).split()
    assert not {"unbraid.processors.processor", "scipy.fft", "onnxruntime"} & set(modules)


def test_a_cancelled_export_leaves_no_file(cache, tmp_path):
    def cancel_while_writing(share):
        if share > 0.6:
            raise KeyboardInterrupt

    order = Export(cache, file_of(cache), Diarisation(), None, (1, 1))
    with pytest.raises(KeyboardInterrupt):
        files.write_export(order, order.endings("stems"), tmp_path / "out", cancel_while_writing)
    assert not [path for path in (tmp_path / "out").rglob("*.*") if path.is_file()]


def test_an_export_never_replaces_the_recording(cache, tmp_path):
    order = Export(cache, file_of(cache), Diarisation())
    with pytest.raises(UnbraidError, match="the recording itself"):
        files.write_export(order, [".wav"], tmp_path, no_progress)
    assert cache.recording.read_text() == "mine"
