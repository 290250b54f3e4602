"""Finding the speakers of a recording, with the shipped network."""

import dataclasses
import pickle

import numpy as np
import onnx.parser
import pytest
import soundfile as sf

from quality.scenes import LINES, MAN, RATE, WOMAN, speak, taking_turns
from unbraid import PitchTracker, Turns, UnbraidError, find_speakers, learn_voice
from unbraid.dsp.speakers.hearing import excerpts
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.speakers.observations import Observations
from unbraid.learn.speakers import diariser_of


@pytest.fixture(scope="module")
def scene():
    return taking_turns([MAN, WOMAN] * 3)


@pytest.fixture(scope="module")
def surveyed(scene):
    return diariser_of(PitchTracker("speakers")).listen([scene.mix[None]], RATE)


@pytest.fixture(scope="module")
def woman():
    talk = np.concatenate([speak(WOMAN, line) for line in LINES[4:]])
    return learn_voice(talk, sample_rate=RATE, name="Zoë")


def who_says_each_line(scene, turns):
    middles = [(start_s + end_s) / 2 for _, start_s, end_s in scene.turns]
    return [[t.speaker for t in turns.turns if t.start_s < at < t.end_s] for at in middles]


def test_voices_are_numbered_in_the_order_in_which_they_first_speak(scene, surveyed):
    found = pickle.loads(pickle.dumps(surveyed)).speakers()
    assert [voice.name for voice in found] == ["Voice 1", "Voice 2"]
    assert who_says_each_line(scene, found.turns) == [[0], [1]] * 3
    assert all(0.5 < turn.confidence <= 1 for turn in found.turns.turns)


def test_the_blocks_make_no_difference(scene, surveyed):
    blocks = np.array_split(scene.mix[None], 37, 1)
    again = diariser_of(PitchTracker("speakers")).listen(blocks, RATE)
    assert again.speakers().turns == surveyed.speakers().turns


@pytest.mark.parametrize("count", [1, 2, 8])
def test_a_count_is_obeyed(surveyed, count):
    assert len(surveyed.speakers(count)) == count


@pytest.mark.parametrize(("fewest", "most", "count"), [(3, None, 3), (None, 1, 1), (1, 5, 2)])
def test_limits_on_the_count_are_obeyed(surveyed, fewest, most, count):
    assert len(surveyed.speakers(fewest=fewest, most=most)) == count


def test_limits_that_contradict_each_other_are_refused():
    with pytest.raises(UnbraidError, match="at least 3 speakers and at most 2"):
        find_speakers(np.zeros(100), RATE, min_speakers=3, max_speakers=2)


@pytest.mark.parametrize("count", [0, 9, 2.5])
def test_an_impossible_count_is_refused(count):
    with pytest.raises(UnbraidError, match="1 to 8 speakers"):
        find_speakers(np.zeros(100), RATE, count=count)


@pytest.mark.parametrize("has_embedding", [True, False])
def test_an_enrolled_voice_comes_first_under_its_name(scene, surveyed, woman, has_embedding):
    old = dataclasses.replace(woman, embedding=woman.embedding[:0], network="")
    found = surveyed.speakers(voices=[woman if has_embedding else old])
    assert found.turns.names == ("Zoë", "Voice 2")
    assert who_says_each_line(scene, found.turns) == [[1], [0]] * 3


def test_a_stream_without_turns_refuses_a_voice_that_has_no_embedding(woman):
    old = dataclasses.replace(woman, embedding=woman.embedding[:0], network="")
    with pytest.raises(UnbraidError, match=r"'Zoë'.*learn it again"):
        PitchTracker("speakers", voices=[old])(np.zeros(100), RATE, reset=False)


@pytest.mark.parametrize("count", [None, 1])
def test_an_enrolled_voice_that_is_not_there_stays_silent(woman, count):
    with pytest.warns(UserWarning, match="'Zoë' was not heard"):
        found = find_speakers(taking_turns([MAN] * 2).mix, RATE, count=count, voices=[woman])
    assert found.turns.names == ("Zoë", "Voice 2")
    assert {turn.speaker for turn in found.turns.turns} == {1}


def test_given_turns_are_kept_with_their_names(scene, tmp_path):
    sf.write(tmp_path / "talk.wav", scene.mix, RATE)
    (tmp_path / "turns.txt").write_text("0.25\t3\tÅsa\n3.5\t6\tBo\n", "utf-8")
    found = find_speakers(tmp_path / "talk.wav", turns=tmp_path / "turns.txt")
    assert found.turns == Turns(("Åsa", "Bo"), (Turn(0, 0.25, 3), Turn(1, 3.5, 6)))
    assert [voice.name for voice in found] == ["Åsa", "Bo"]


def test_one_correction_teaches_a_new_speaker_their_other_turns(scene, surveyed):
    merged = Turns(("A", "B"), surveyed.speakers(1).turns.turns)
    taught = surveyed.taught(merged, [Turn(*scene.turns[1])])
    assert who_says_each_line(scene, taught) == [[0], [1]] * 3


@pytest.mark.parametrize("length", [0, 1, 5 * RATE])
def test_silence_has_one_voice_and_no_turns(length):
    found = find_speakers(np.zeros(length), RATE)
    assert (len(found), found.turns.turns) == (1, ())


def test_excerpts_stay_bounded_and_keep_whoever_says_little():
    kept, odds = [], np.tile(np.float32([5, -5]), (50, 4, 1))
    for block in range(100):
        embeddings = np.tile(np.eye(2, dtype="f4")[int(block == 3)], (50, 1))
        audio = np.full(8 * RATE, -1 if block == 3 else 1, np.float32)
        heard = Observations(embeddings, embeddings[:, :0], odds)
        kept = excerpts.thinned(
            kept + excerpts.excerpts_in(heard, audio, 50 * block), excerpts.MOST
        )
    assert len(pickle.dumps(kept)) < 11e6
    weights = np.eye(2, dtype="f4")[(np.arange(5000) // 50 != 3).astype(int)]
    assert (excerpts.talk_of(0, kept, weights) < 0).sum() == 8 * RATE


def spread_model(path, filters=80):
    """An ONNX model of the standard kind, whose embedding is each filter's mean square."""
    text = f"""<ir_version: 8, opset_import: ["": 13]>
    model (float[B, T, {filters}] feats) => (float[B, {filters}] embs) {{
        squares = Mul(feats, feats)
        embs = ReduceMean <axes = [1], keepdims = 0> (squares)
    }}"""
    onnx.save(onnx.parser.parse_model(text), path)


def test_a_standard_model_is_loaded_from_its_folder(scene, tmp_path):
    spread_model(tmp_path / "model.onnx")
    found = find_speakers(scene.mix, RATE, count=2, model=tmp_path)
    assert who_says_each_line(scene, found.turns) == [[0], [1]] * 3
    assert "model.onnx" in found.models
    own, both = (
        diariser_of(PitchTracker("speakers"), model).hear(scene.mix[None], RATE, 0).heard.embeddings
        for model in (None, tmp_path)
    )
    assert np.linalg.norm(both[10, own.shape[1] :]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "2 .onnx files"), ("a.onnx", "not a speaker"), ("b.onnx", "not a speaker")],
)
def test_any_other_model_is_refused(tmp_path, name, cause):
    spread_model(tmp_path / "a.onnx", filters=64)
    (tmp_path / "b.onnx").write_text("no model")
    with pytest.raises(UnbraidError, match=cause):
        find_speakers(np.zeros(100), RATE, model=tmp_path / name)
