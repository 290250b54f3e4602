"""The jobs, run here on made-up tapes."""

import time
from dataclasses import replace

import numpy as np
import pytest

from signals import noise
from unbraid import UnbraidError
from unbraid.files.audio.sound import Sound
from unbraid.ui.work import export, views
from unbraid.ui.work.cache import AnalysisCache, ArrayFile
from unbraid.ui.work.sound import Cue, Mixdown

RATE, SECONDS = 8000, 120


@pytest.fixture
def cache(tmp_path):
    """Noise, of which voice 1 is a quarter. It sings a new note each 0.3 s."""
    audio, stems, contours = (
        ArrayFile(tmp_path / f"{k}.f32", shape) for k, shape in enumerate([(1,), (1, 1), (3, 2)])
    )
    audio.append(noise(RATE * SECONDS, 1))
    stems.append(audio.read()[:, None] / 4)
    frames = np.arange(SECONDS * 100)
    f0_hz = np.outer((200 + frames // 30 % 7 * 20) * (frames % 30 < 25), (1, 0))
    contours.append(np.stack([f0_hz, f0_hz > 0, np.full_like(f0_hz, -20)], axis=1))
    names = ("voice1", "voice2"), ("A", "B")
    return AnalysisCache(tmp_path / "talk.wav", RATE, audio, stems, contours, *names)


def news(job):
    return [item for item in job if item is not None]


def test_the_visible_notes_come_first_and_are_those_of_the_whole(cache):
    cache = replace(cache, note_settings=cache.note_settings | {"grid": "1/8t", "tempo_bpm": 97.0})
    first, whole = news(views.notes(cache, range(6003, 6500)))
    assert len(first) < len(whole) / 4
    seen = [notes[(notes["end_s"] > 60.03) & (notes["start_s"] < 65)] for notes in (first, whole)]
    assert seen[0].tolist() == seen[1].tolist() != []


def test_a_close_view_gets_a_column_for_every_frame(cache):
    (picture,) = news(views.spectrogram(cache, 50, 60))
    assert picture.column_s == 0.01
    assert (picture.start_s, picture.end_s) == pytest.approx((50, 60), abs=0.05)


def test_tones_have_the_tracked_pitch_and_follow_their_stems_mute(cache):
    def tones(gains):
        span = 60 * RATE + 80, 60 * RATE + 1680
        heard = [
            Mixdown(RATE).render(Cue(cache, gains, tones=on), *span)[0] for on in (True, False)
        ]
        return (heard[0] - heard[1])[0]

    assert np.abs(np.fft.rfft(tones((1, 1)))).argmax() * 5 == cache.read_contours(6005).f0_hz[0, 0]
    assert not tones((0, 1)).any()


def test_the_original_plays_where_the_stems_are_not_ready(cache):
    cache.stems.path.unlink()
    heard, _ = Mixdown(RATE).render(Cue(cache, (0, 0)), 0, 100)
    assert np.array_equal(heard, cache.read_audio(0, 100))


def test_a_cancelled_export_leaves_no_file(cache, tmp_path, monkeypatch):
    order, read = export.Export(cache, None, (1, 1)), AnalysisCache.read_stems
    monkeypatch.setattr(
        AnalysisCache, "read_stems", lambda *arguments: time.sleep(0.2) or read(*arguments)
    )
    job = export.write(order, {"stems": order.paths("stems", tmp_path)}, Sound(RATE, 1, "16"))
    while not (tmp_path / "talk").exists():
        next(job)
    job.close()
    assert not list((tmp_path / "talk").iterdir())


def test_an_export_never_replaces_the_recording(cache):
    cache.recording.write_text("mine")
    with pytest.raises(UnbraidError, match="the recording itself"):
        news(export.write(export.Export(cache, None), {"remix": [cache.recording]}, None))
    assert cache.recording.read_text() == "mine"
