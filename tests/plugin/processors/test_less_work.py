"""Work that a separator leaves out, because it would change nothing."""

from collections import Counter

import numpy as np
import pytest

from quality.scenes import LINES, MAN, RATE, WOMAN, reference_pitch, speak, taking_turns
from signals import noise, streamed
from unbraid import Separator, Turns
from unbraid.dsp.network import Network
from unbraid.dsp.speakers.model import Turn

TURNS = Turns(("A", "B"), (Turn(0, 0, 9), Turn(1, 8, 20)))


@pytest.fixture
def heard(monkeypatch):
    """How many frames each network has been given."""
    frames, push = Counter(), Network.push

    def counted(self, features):
        frames[self._graph.name.rpartition("/")[2]] += len(features)
        return push(self, features)

    monkeypatch.setattr(Network, "push", counted)
    return frames


def conversation():
    talks = (np.concatenate([speak(who, line) for line in LINES * 2]) for who in (MAN, WOMAN))
    low, high = (talk[: 20 * RATE] for talk in talks)
    low[9 * RATE :], high[: 8 * RATE] = 0, 0
    return np.outer([1, 0.5], low) + np.outer([0.5, 1], high) + 1e-3 * noise(2, len(low))


def separator(keeps_tracks):
    made = Separator("speakers", turns=TURNS)
    made.keeps_tracks = keeps_tracks
    return made


def test_without_tracks_pitch_is_followed_only_near_overlaps_and_the_stems_are_the_same(heard):
    quick, full = separator(False), separator(True)
    stems = quick.stems(conversation(), RATE)
    assert quick.tracks is None
    assert 100 < heard["salience-forward.onnx"] < 900  # of 2000
    for name, stem in full.stems(conversation(), RATE).items():
        assert np.array_equal(stem, stems[name])
    voiced = reference_pitch(conversation()[1])[1300:1900] > 0
    assert (full.tracks.f0_hz[1300:1900, 1] > 0)[voiced].mean() > 0.8


def test_a_voice_is_digital_silence_away_from_its_turns_whatever_the_blocks():
    made, audio = separator(False), conversation()
    stems = made.stems(audio, RATE)
    assert not stems["voice1"][:, 10 * RATE :].any() and not stems["voice2"][:, : 7 * RATE].any()
    made.update(voice2_db=-100, background_db=-100)
    assert np.allclose(streamed(made, audio, RATE, [3001, 50_000]), stems["voice1"], atol=1e-4)


def test_only_speech_with_music_is_heard_backwards(heard):
    scene = taking_turns([MAN, WOMAN] * 2)
    Separator().stems(scene.mix, RATE)
    alone = heard.pop("speech-backward.onnx", 0)
    Separator().stems(scene.with_music(-15).mix, RATE)
    assert alone < heard["speech-backward.onnx"] / 2
    assert heard["speech-backward.onnx"] > len(scene.mix) / 256
