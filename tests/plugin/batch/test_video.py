"""Films in batches: their timeline, their tracks, and their picture with new sound."""

import av
import numpy as np
import pytest

from films import CODECS, RATE, bursts, bursts_in, film, pictures_in
from recordings import read, talk, visible
from signals import vowel
from unbraid import Separator
from unbraid.batch import PitchJob, StemsJob, render

PRESET = "speech-music-live"


def remixed(source, preset=PRESET, **options):
    (result,) = render(StemsJob(preset, video="only"), source, source.parent / "out", **options)
    assert result.status == "done", result.error
    return result


@pytest.mark.parametrize("suffix", CODECS)
def test_the_picture_is_copied_and_the_remix_is_in_sync(tmp_path, suffix):
    late_s = 0 if suffix == "avi" else 0.5
    source = film(tmp_path / f"x.{suffix}", bursts(1, 0.5), seconds=2, stamp=lambda s: s + late_s)
    result = remixed(source)
    assert result.outputs == (tmp_path / f"out/x/remix.{suffix}",) and not result.warnings
    before, after = pictures_in(source), pictures_in(result.outputs[0])
    assert [data for _, data in after] == [data for _, data in before]
    (burst_s,) = bursts_in(read(result.outputs[0])[0][0])
    assert burst_s - after[0][0] == pytest.approx(0.5 + late_s, abs=0.002)
    assert after[-1][0] - after[0][0] == pytest.approx(before[-1][0] - before[0][0], abs=0.002)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "avi"])
def test_an_excerpt_between_key_frames_stays_in_sync(tmp_path, suffix):
    source = film(tmp_path / f"x.{suffix}", bursts(4, 2), seconds=4)
    result = remixed(source, start_s=1.5, end_s=2.5)
    shown_at = {data: time_s for time_s, data in pictures_in(result.outputs[0])}
    (picture,) = (data for time_s, data in pictures_in(source) if abs(time_s - 2) < 0.01)
    assert bursts_in(read(result.outputs[0])[0][0]) == pytest.approx([shown_at[picture]], abs=0.002)
    assert len(shown_at) < 22
    if suffix == "mp4":
        assert shown_at[picture] == pytest.approx(0.5)
    else:
        assert "early and in silence" in result.warnings[0]


def test_the_sound_is_the_remix_of_the_chosen_track(tmp_path):
    source = film(tmp_path / "x.mkv", bursts(1, 0.1), bursts(1, 0.6), seconds=1)
    (path,) = remixed(source, Separator(PRESET, speech_db=-20, music_db=-20), track=2).outputs
    np.testing.assert_allclose(read(path)[0][0], bursts(1, 0.6) / 10, atol=1e-4)
    with av.open(str(path)) as file:
        assert [stream.type for stream in file.streams] == ["video", "audio", "audio"]
    job = StemsJob(PRESET)
    again = [render(job, source, tmp_path / "stems", track=k)[0].status for k in (2, 2, 1)]
    assert again == ["done", "skipped", "failed"]


def test_a_file_without_a_picture_is_refused(tmp_path):
    (result,) = render(StemsJob(PRESET, video=True), talk(tmp_path / "x.wav"), tmp_path / "out")
    assert "has no picture" in result.error and visible(tmp_path) == ["x.wav"]


def test_notes_keep_their_place_on_the_timeline(tmp_path):
    source = film(tmp_path / "x.mp4", vowel(220, 0.4, RATE), stamp=lambda time_s: time_s + 1)
    render(PitchJob("one-voice-live"), source, tmp_path)
    time_s, f0_hz, _ = np.loadtxt(tmp_path / "x.pitch.csv", delimiter=",", skiprows=1).T
    assert time_s[f0_hz > 0][[0, -1]] == pytest.approx([1, 1.4], abs=0.04)
