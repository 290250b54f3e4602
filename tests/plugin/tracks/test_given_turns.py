from pathlib import Path

import pytest

from unbraid import Turns, UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.tracks.given_turns import GivenTurns


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(path, name="Ana Diaz", recording=None):
    Turns((name,), (Turn(0, 0.12345, 4),)).save(path, recording)


def chosen(place, name, *others):
    inputs = [Path("in", f"{each}.wav") for each in (name, *others)]
    return GivenTurns(place, inputs).file_for(inputs[0], Path(name))


def test_a_folder_mirrors_the_inputs():
    for path in ("a/x", "x", "y"):
        save(f"given/{path}.rttm")
    assert chosen("given", "a/x", "b/x").path == Path("given/a/x.rttm")
    assert chosen("given", "b/y", "b/x").path == Path("given/y.rttm")
    with pytest.raises(UnbraidError, match=r"put b.x\.rttm there"):
        chosen("given", "b/x", "a/x")


def test_a_correction_is_not_passed_over_for_the_file_beside_it():
    for ending in ("rttm", "TextGrid", "eaf", "labels.txt"):
        save(f"given/talk.{ending}")
    assert chosen("given", "talk").load()[1] == []
    save("given/talk.TextGrid", "Ben")
    with pytest.raises(UnbraidError, match=r"talk\.rttm and talk\.TextGrid .* different turns"):
        chosen("given", "talk")


def test_of_a_transcribers_files_the_best_is_read_and_the_others_are_named():
    Path("talk.CSV").write_text("start,end,speaker\n0,1,Ana\n")
    Path("talk.txt").write_text("Hello there.")
    turns, warnings = chosen(".", "talk").load()
    assert (turns.names, warnings) == (("Ana",), ["talk.CSV was read, and not talk.txt"])


@pytest.mark.parametrize("file", ["talk.rttm", "talk.TextGrid", "talk.labels.txt", "all.rttm"])
def test_one_recording_does_not_get_anothers_turns(file):
    save(file, recording="talk")
    assert chosen(file, "talk", "other").load()[1] == []
    with pytest.raises(UnbraidError, match="turns of another input"):
        chosen(file, "other", "talk")


def test_the_tracks_of_one_talk_share_its_turns_with_a_warning():
    save("talk.TextGrid")
    assert "same turns to 2 inputs" in chosen("talk.TextGrid", "left", "right").load()[1][0]


def test_turns_that_may_be_of_the_excerpt_give_a_warning():
    save("talk.rttm")
    assert "turns of an excerpt" in chosen("talk.rttm", "talk").load(8, 4)[1][0]
    assert chosen("talk.rttm", "talk").load(8, 1, 3)[1] == []
