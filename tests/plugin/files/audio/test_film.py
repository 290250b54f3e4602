"""What a film keeps besides its picture. ffmpeg makes the films, and ffprobe is the judge."""

import json
import subprocess
from contextlib import closing

import numpy as np
import pytest

from programs import require
from unbraid.files.audio.film import write_film
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool

SUBTITLES = "1\n00:00:00,500 --> 00:00:01,500\nHallo\n\n2\n00:00:01,600 --> 00:00:01,900\nWelt\n"


def run(program, command, folder):
    words = [require(program, "ffmpeg"), "-v", "error", *command.split()]
    return subprocess.run(words, cwd=folder, check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    """Only their containers know that they are wide."""
    folder = tmp_path_factory.mktemp("films")
    (folder / "words.srt").write_text(SUBTITLES)
    run("ffmpeg", "-f lavfi -i testsrc=s=64x48:r=30000/1001:d=2 -f lavfi -i sine=d=2:r=48000 -c:v mpeg4 -g 15 -c:a aac plain.mp4", folder)  # fmt: skip  # noqa: E501
    for suffix, subtitles in {"mp4": "mov_text", "mov": "mov_text", "mkv": "srt"}.items():
        command = (
            f"-i plain.mp4 -i words.srt -map 0:v -map 0:a -map 0:a -map 1 -c copy -c:s {subtitles} "
            "-aspect 16:9 -timecode 01:00:59;20 -metadata:s:a:0 language=eng "
            f"-metadata:s:a:1 language=fra -metadata:s:s:0 language=ita wide.{suffix}"
        )
        run("ffmpeg", command, folder)
    return folder


def rewritten(source, path, start_s=0, **options):
    with closing(Spool(path.parent, 1)) as spool:
        spool.write(np.zeros((1, round((2 - start_s) * 48_000)), np.float32))
        notes = write_film(source, (start_s, None), spool, Sound(48_000, 1, "16"), path, **options)
    streams = json.loads(run("ffprobe", f"-show_streams -of json {path.name}", path.parent))
    return [s for s in streams["streams"] if s["codec_type"] != "data"], notes


def tag(stream, key):
    return {name.lower(): text for name, text in stream.get("tags", {}).items()}.get(key)


@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv"])
def test_shape_timecode_languages_subtitles_and_other_sound_are_kept(films, tmp_path, suffix):
    (picture, *rest), notes = rewritten(films / f"wide.{suffix}", tmp_path / f"x.{suffix}")
    assert picture["display_aspect_ratio"] in ("16:9", "85:48") and not tag(picture, "title")
    assert tag(picture, "timecode") == "01:00:59;20" and not notes
    assert [(s["codec_type"], tag(s, "language")) for s in rest] == [
        ("audio", "eng"),
        ("audio", "fra"),
        ("subtitle", "ita"),
    ]
    assert [s["disposition"]["default"] for s in rest[:2]] == [1, 0]
    assert "Welt" in run("ffmpeg", f"-i x.{suffix} -f srt -", tmp_path)
    sums = [
        f"-i {film} -map 0:a:1 -c copy -f md5 -"
        for film in (f"x.{suffix}", films / f"wide.{suffix}")
    ]
    assert run("ffmpeg", sums[0], tmp_path) == run("ffmpeg", sums[1], tmp_path)


def test_an_excerpt_has_its_own_timecode_and_subtitles(films, tmp_path):
    (picture, *_), _ = rewritten(films / "wide.mov", tmp_path / "x.mov", 1.001)
    assert tag(picture, "timecode") == "01:01:00;22"  # two numbers are dropped at the minute
    assert "00:00:00,000 --> 00:00:00,499\nHallo" in run("ffmpeg", "-i x.mov -f srt -", tmp_path)


def test_the_chosen_track_is_the_one_replaced(films, tmp_path):
    (_, new, other, _), _ = rewritten(films / "wide.mkv", tmp_path / "x.mkv", track=2)
    assert [(s["codec_name"], tag(s, "language")) for s in (new, other)] == [
        ("pcm_s24le", "fra"),
        ("aac", "eng"),
    ]


def test_what_a_container_cannot_hold_is_reported(films, tmp_path):
    _, notes = rewritten(films / "wide.mkv", tmp_path / "x.ts")
    for words in ("subtitle track 1 (ita)", "pixel aspect ratio", "timecode 01:00:59;20"):
        assert sum(words in note for note in notes) == 1
    assert len(notes) == 3


def test_a_redacted_film_has_no_other_copy_of_the_words(films, tmp_path):
    streams, notes = rewritten(films / "wide.mp4", tmp_path / "x.mp4", redacted=True)
    assert [s["codec_type"] for s in streams] == ["video", "audio"]
    assert len(notes) == 2 and all("redacted" in note for note in notes)
