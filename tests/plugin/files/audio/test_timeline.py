"""Sound keeps its place in time: in films, and in files that were joined."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile as sf

from films import RATE, bursts, bursts_in, film
from recordings import encode, read
from signals import vowel
from unbraid import UnbraidError
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.timeline import with_gaps

STAMPED = ["mp4", "mov", "mkv", "webm", "ts", "flv"]


@pytest.mark.parametrize("suffix", STAMPED)
def test_sound_that_starts_after_the_picture(tmp_path, suffix):
    path = film(tmp_path / f"x.{suffix}", bursts(1.5, 0.5), stamp=lambda time_s: time_s + 1)
    audio, reader = read(path)
    assert bursts_in(audio[0]) == pytest.approx([1.5], abs=0.002)
    assert reader.warnings == []


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "webm", "ts", "flv"])
def test_a_gap_in_the_timestamps_is_silence(tmp_path, suffix):
    def stamp(time_s):
        return None if 1 < time_s < 2 else time_s

    audio, reader = read(film(tmp_path / f"x.{suffix}", bursts(3, 0.5, 2.5), stamp=stamp))
    first, second = bursts_in(audio[0])
    assert second - first == pytest.approx(2, abs=0.002)
    assert audio.shape[1] / RATE == pytest.approx(3, abs=0.06) and reader.warnings == []


def test_a_leap_of_days_is_no_pause(tmp_path):
    path = film(
        tmp_path / "x.mkv", bursts(2, 1.5), stamp=lambda time_s: time_s + 1e6 * (time_s > 1)
    )
    audio, reader = read(path)
    assert bursts_in(audio[0]) == [1.5] and "leap by 1000000 s" in reader.warnings[0]


@pytest.mark.parametrize(
    ("errors_s", "gaps"),
    [
        (np.tile([0, 0.015, -0.01, 0.018], 20), {}),
        (np.r_[np.zeros(30), 5, np.zeros(30)], {}),
        (np.repeat([0, -9, -8.9], 30), {60: 0.1}),
        (np.repeat([0, 0.02], 30), {30: 0.02}),
    ],
    ids=["jitter", "one wrong stamp", "a restart and then a gap", "one lost frame"],
)
def test_only_lasting_lateness_is_a_gap(errors_s, gaps):
    frames = [
        SimpleNamespace(time=0.02 * k + error_s, samples=960, sample_rate=RATE)
        for k, error_s in enumerate(errors_s)
    ]
    placed = list(with_gaps(frames))
    assert [frame for _, frame in placed] == frames
    assert {k: gap_s for k, (gap_s, _) in enumerate(placed) if gap_s} == pytest.approx(gaps)


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_several_sound_tracks_say_so_and_one_can_be_chosen(tmp_path, suffix):
    path = film(tmp_path / f"x.{suffix}", bursts(2, 0.5), bursts(2, 1.5))
    audio, reader = read(path)
    assert bursts_in(audio[0]) == [0.5] and len(reader.tracks) == 2
    assert "2 sound tracks, and only track 1" in reader.warnings[0]
    audio, reader = read(path, track=2)
    assert bursts_in(audio[0]) == [1.5] and reader.warnings == []
    with pytest.raises(UnbraidError, match="has 2 sound tracks, and so no track 3"):
        AudioReader(path, 3)


def test_a_wav_has_one_track(tmp_path):
    sf.write(tmp_path / "x.wav", np.zeros(9), RATE)
    assert read(tmp_path / "x.wav", track=1)[0].shape == (1, 9)
    with pytest.raises(UnbraidError, match="has one sound track"):
        AudioReader(tmp_path / "x.wav", 2)


def joined(path, parts, format, subtype=None, between=b""):
    data = []
    for audio, rate in parts:
        sf.write(path, audio, rate, subtype, format=format)
        data.append(path.read_bytes())
    path.write_bytes(between.join(data))
    return path


@pytest.mark.parametrize(
    ("format", "subtype"),
    [("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", None), ("FLAC", None), ("WAV", None)],
)
def test_joined_files_are_read_whole_whatever_changes(tmp_path, format, subtype):
    low, stereo = vowel(150, 1, 24_000), np.stack([bursts(1, 0.5), bursts(1)], axis=1)
    path = joined(tmp_path / "x", [(low, 24_000), (stereo, RATE), (low, 24_000)], format, subtype)
    audio, reader = read(path)
    assert (reader.rate, audio.shape, reader.warnings) == (RATE, (2, 3 * RATE), [])
    assert bursts_in(audio[0]) == [1.5] and bursts_in(audio[1]) == []
    for part in (audio[:, :RATE], audio[:, 2 * RATE :]):
        assert np.std(part[:, ::2] - low) < 0.2 * np.std(low)
    with AudioReader(path) as reader:
        np.testing.assert_array_equal(next(reader.blocks(99, 70_000)), audio[:, 70_000:70_099])


def test_a_chain_may_use_one_serial_number_twice(tmp_path):
    sf.write(path := tmp_path / "x.ogg", bursts(1, 0.5), RATE)
    path.write_bytes(2 * path.read_bytes())
    assert bursts_in(read(path)[0][0]) == [0.5, 1.5]


def test_a_chain_goes_on_after_a_part_that_was_cut(tmp_path):
    sf.write(path := tmp_path / "x.ogg", np.tile(vowel(150, 1, RATE), 4), RATE)
    cut = path.read_bytes()[:-900]
    sf.write(path, bursts(1, 0.5), RATE)
    path.write_bytes(cut + path.read_bytes())
    audio, reader = read(path)
    assert bursts_in(audio[0, -RATE:]) == [0.5] and "part 1" in reader.warnings[0]


@pytest.mark.parametrize("closing_tag", [b"", b"TAG" + bytes(125)])
def test_joined_mp3s_with_tags_are_not_called_damaged(tmp_path, closing_tag):
    path = encode(tmp_path / "x", bursts(1, 0.5)[None], RATE, "mp3", "libmp3lame", "mono")
    path.write_bytes(2 * (path.read_bytes() + closing_tag))
    audio, reader = read(path)
    assert (bursts_in(audio[0]), audio.shape[1], reader.warnings) == ([0.5, 1.5], 2 * RATE, [])
