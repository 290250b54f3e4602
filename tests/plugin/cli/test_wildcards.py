import sys
from pathlib import Path

import pytest

from recordings import talk, visible
from unbraid.cli import main
from unbraid.cli.wildcards import expanded, paths_matching


def test_only_stars_and_question_marks_that_match_are_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b [1].wav", "a [1].wav", "a 1.wav", "-o.wav"):
        Path(name).touch()
    assert expanded(["stems", "? [1].wav"]) == ["stems", "a [1].wav", "b [1].wav"]
    assert expanded(words := ["a [1].wav", "*.mp3", "-*"]) == words


@pytest.mark.skipif(sys.platform == "win32", reason="no file there has a ? in its name")
def test_an_input_is_a_pattern_only_if_no_file_has_its_name(tmp_path):
    for path in (paths := [tmp_path / "?.wav", tmp_path / "a.wav"]):
        path.touch()
    assert paths_matching(tmp_path / "*.wav") == paths
    assert paths_matching(paths[0]) == paths[:1]
    assert paths_matching(tmp_path / "*.mp3") == [tmp_path / "*.mp3"]


@pytest.mark.skipif(sys.platform != "win32", reason="other shells expand them")
def test_a_command_takes_them_on_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.wav", "b.wav", "c.aif"):
        talk(Path("in", name))
    assert main(["pitch", "in\\*.wav", "-o", "out", "-p", "one-voice-live", "-j1"]) == 0
    assert [name for name in visible(Path("out")) if name.endswith(".mid")] == ["a.mid", "b.mid"]
