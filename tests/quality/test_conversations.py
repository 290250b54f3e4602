"""Who speaks when, in the kinds of recording that mislead a diariser.

Each runs on the built-in network, and with the hub's model where this machine has a copy.
"""

import os

import numpy as np
import pytest
from scipy import signal

from quality.scenes import MAN, RATE, SECOND_MAN, SECOND_WOMAN, WOMAN, taking_turns
from unbraid import find_speakers
from unbraid.files.hub import SEGMENTATION

pytestmark = pytest.mark.filterwarnings("ignore:the count of people is a close call")


@pytest.fixture(autouse=True, params=["built in", pytest.param("hub", marks=pytest.mark.hub)])
def models(request, monkeypatch):
    if request.param == "hub":
        monkeypatch.delenv("UNBRAID_MODELS")
        if not SEGMENTATION.copy():
            stop = pytest.fail if os.environ.get("REQUIRE_HUB") else pytest.skip
            stop("needs the segmentation model: run `unbraid models --fetch`")


def shares_of_each_line(scene, audio, offset_s=0, **options):
    """(lines, speakers): the part of each line for which each has a turn."""
    turns = find_speakers(audio, RATE, **options).turns
    shares = np.zeros((len(scene.turns), len(turns.names)))
    for row, (_, start_s, end_s) in zip(shares, scene.turns, strict=True):
        for turn in turns.between(start_s + offset_s, end_s + offset_s).turns:
            row[turn.speaker] += (turn.end_s - turn.start_s) / (end_s - start_s)
    assert len(turns.names) == len(scene.voices)
    return shares


def heard_in_each_line(*arguments, **options):
    shares = shares_of_each_line(*arguments, **options)
    return [np.flatnonzero(row > 1 / 3).tolist() for row in shares]


def speakers_of(scene):
    return [[speaker] for speaker, *_ in scene.turns]


@pytest.fixture(scope="module")
def duo():
    return taking_turns([MAN, WOMAN] * 4)


def test_a_panel_of_three_is_counted_and_told_apart():
    scene = taking_turns([MAN, WOMAN, SECOND_WOMAN] * 3, gap_s=-0.2)
    shares = shares_of_each_line(scene, scene.mix)
    assert shares.argmax(1).tolist() == [0, 1, 2] * 3
    assert shares.max(1).mean() > 0.85


def test_a_panel_of_four_with_two_like_men_is_told_apart_given_its_count():
    scene = taking_turns([MAN, WOMAN, SECOND_MAN, SECOND_WOMAN] * 3, gap_s=-0.2)
    assert heard_in_each_line(scene, scene.mix, count=4) == speakers_of(scene)


def test_the_edges_of_turns_are_within_30_ms():
    scene = taking_turns([MAN, WOMAN] * 3, gap_s=0.1)
    found = find_speakers(scene.mix, RATE).turns.turns
    assert [turn.speaker for turn in found] == [0, 1] * 3
    for turn, (speaker, start_s, end_s) in zip(found, scene.turns, strict=True):
        line = scene.voices[speaker, round(start_s * RATE) : round(end_s * RATE)]
        levels = line[: len(line) // 160 * 160].reshape(-1, 160).std(1)
        first, *_, last = np.flatnonzero(levels > 0.03 * levels.max())
        assert turn[1:3] == pytest.approx(
            (start_s + first / 100, start_s + (last + 1) / 100), abs=0.03
        )


def test_audio_that_is_played_again_adds_nobody():
    scene = taking_turns([MAN, WOMAN] * 2)
    assert heard_in_each_line(scene, np.tile(scene.mix, 3)) == speakers_of(scene)


@pytest.mark.parametrize("count", [None, 2])
def test_ringing_is_no_person(duo, count):
    time_s = np.arange(12 * RATE) / RATE
    ring = (
        0.07 * np.sin(2 * np.pi * 425 * time_s) * (time_s % 5 < 1) + duo.background[: len(time_s)]
    )
    assert heard_in_each_line(duo, np.r_[ring, duo.mix], 12, count=count) == speakers_of(duo)


def test_words_beside_a_loud_tone_keep_their_turn(duo):
    tone = 0.5 * np.sin(2 * np.pi * np.arange(RATE) / 16)
    first = find_speakers(np.r_[tone, duo.mix / 5], RATE).turns.turns[0]
    assert first.start_s == pytest.approx(1 + duo.turns[0][1], abs=0.1)


def test_a_guest_who_is_30_db_down_has_their_turns(duo):
    audio = duo.voices[0] + duo.voices[1] / 31.6 + duo.background / 10
    assert heard_in_each_line(duo, audio) == speakers_of(duo)


def test_a_calls_echo_is_no_second_talker(duo):
    room = np.random.default_rng(0).standard_normal(3000) * np.exp(-np.arange(3000) / 500)
    echo = signal.fftconvolve(duo.voices[1], np.r_[np.zeros(1920), room / 25])[: len(duo.mix)]
    audio = np.stack([duo.voices[0] + echo + duo.background, duo.voices[1]])
    assert heard_in_each_line(duo, audio) == speakers_of(duo)


def test_a_recording_of_several_sections_keeps_its_times(duo):
    audio = np.r_[np.resize(duo.background, 85 * RATE), duo.mix]
    assert heard_in_each_line(duo, audio, 85) == speakers_of(duo)
