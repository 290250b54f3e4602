"""Processors that follow turns. They are given here, so the speaker network is not at stake."""

import pickle

import numpy as np
import pytest

from quality import measures
from quality.scenes import MAN, RATE, SECOND_MAN, SECOND_WOMAN, WOMAN, taking_turns
from signals import blocks, streamed, vowel
from unbraid import PitchTracker, Separator, Turns, UnbraidError, Voice, find_speakers
from unbraid.dsp.speakers.model import Turn

NAMES = ("Zoë", "=B", "丙")


@pytest.fixture(scope="module")
def scene():
    return taking_turns([MAN, WOMAN, SECOND_WOMAN, MAN, SECOND_WOMAN], gap_s=-0.8)


@pytest.fixture(scope="module")
def turns(scene):
    return Turns(NAMES, tuple(Turn(*turn) for turn in scene.turns))


@pytest.fixture(scope="module")
def separated(scene, turns):
    separator = Separator(
        "speakers", voices=find_speakers(scene.mix, RATE, turns=turns), turns=turns
    )
    return separator.stems(scene.mix, RATE), separator.tracks


def near_turns(turns, speaker, length, rate, margin_s=0.4):
    time_s = np.arange(length) / rate
    own = [turn for turn in turns.turns if turn.speaker == speaker]
    return np.any([(t.start_s - margin_s < time_s) & (time_s < t.end_s + margin_s) for t in own], 0)


def test_there_is_a_stem_for_each_name_and_one_for_the_background(scene, separated):
    stems, tracks = separated
    assert list(stems) == ["voice1", "voice2", "voice3", "background"]
    assert tracks.names == NAMES
    assert np.abs(sum(stems.values()) - scene.mix).max() < 1e-5


def test_a_speaker_is_silent_away_from_their_turns(scene, turns, separated):
    stems, tracks = separated
    for k in range(3):
        assert (
            np.abs(stems[f"voice{k + 1}"][~near_turns(turns, k, len(scene.mix), RATE)]).max() < 1e-9
        )
        assert not tracks.f0_hz[~near_turns(turns, k, len(tracks.f0_hz), 100), k].any()


def test_overlaps_are_separated_and_not_kept_in_both(scene, turns, separated):
    talking = np.stack([near_turns(turns, k, len(scene.mix), RATE, 0) for k in range(3)])
    for k, voice in enumerate(scene.voices):
        shared = talking[k] & (talking.sum(0) == 2)
        stem = separated[0][f"voice{k + 1}"]
        assert measures.gain_db(voice[shared], stem[shared], scene.mix[shared]) > 3


def test_a_turn_that_is_cut_short_fades_without_a_click():
    tone, turns = vowel([150, 150], 2.0), Turns(("A", "B"), (Turn(0, 0, 0.5), Turn(1, 1.5, 2)))
    for stem in Separator("speakers", turns=turns).stems(tone, 16_000).values():
        assert np.abs(np.diff(stem)).max() < 1.2 * np.abs(np.diff(tone)).max()


def test_eight_speakers_take_turns_on_two_chains():
    pitches = np.geomspace(100, 300, 8)
    audio = np.concatenate([np.pad(vowel([hz, hz * 1.01], 0.4), 1600) for hz in pitches])
    turns = Turns(tuple("ABCDEFGH"), tuple(Turn(k, 0.6 * k + 0.1, 0.6 * k + 0.5) for k in range(8)))
    f0_hz = PitchTracker("speakers", turns=turns).track(audio, 16_000).f0_hz
    assert np.allclose(f0_hz[30::60], np.diag(pitches), rtol=0.02)


def test_voices_alone_are_followed_whatever_the_blocks(scene, turns):
    tracker = PitchTracker("speakers", voices=find_speakers(scene.mix, RATE, turns=turns))
    audio = np.tile(scene.mix, 2)
    whole = tracker.track(audio, RATE)
    assert whole.names == NAMES
    assert measures.right_pitch(scene.f0_hz, whole.f0_hz[: len(scene.f0_hz)]) > 70
    tracker.reset()
    out = [tracker(block, RATE, reset=False) for block in blocks(audio, [30_001, 777])]
    assert sum(map(len, out)) == len(audio) - tracker.latency_samples(RATE)
    assert len(tracker.tracks.f0_hz) >= sum(map(len, out)) // 160
    tracker.flush()
    assert np.allclose(tracker.tracks.f0_hz, whole.f0_hz, rtol=1e-4)


@pytest.mark.parametrize("kind", [Separator, PitchTracker])
def test_a_stream_needs_to_be_told_its_speakers(kind):
    made = kind("speakers")
    assert made.voice_count == 8
    assert made.latency_samples(RATE) > 0
    with pytest.raises(UnbraidError, match="find_speakers"):
        streamed(made, vowel([120, 130], 0.2), RATE, 1000)


def test_a_copy_keeps_its_turns_and_values(turns):
    copy = pickle.loads(pickle.dumps(Separator("speakers", turns=turns, voice3_db=-6)))
    assert (copy.turns, copy.voice_count, copy.voice3_db) == (turns, 3, -6)


@pytest.mark.parametrize(
    ("preset", "turns", "cause"),
    [
        ("two-voices", Turns(("A",), ()), "use speakers"),
        ("speakers", Turns(tuple("ABCDEFGHI"), ()), "9 speakers"),
        ("speakers", Turns(("A",), (Turn(1, 0, 1),)), "from 0 to 0"),
        ("speakers", Turns(("A",), (Turn(0, 0, np.nan),)), "before its end"),
        ("speakers", [(0, 0, 1)], "not list"),
    ],
)
def test_turns_that_cannot_be_followed_are_refused(preset, turns, cause):
    with pytest.raises(UnbraidError, match=cause):
        PitchTracker(preset, turns=turns)


@pytest.mark.parametrize("preset", ["two-voices", "speakers"])
def test_voices_on_channels_of_their_own_come_out_as_clean_as_they_went_in(preset):
    scene = taking_turns([MAN, SECOND_MAN] * 2, gap_s=-1.5)
    separator = Separator(preset)
    if separator.finds_speakers:
        separator = Separator(preset, turns=Turns(("A", "B"), tuple(Turn(*t) for t in scene.turns)))
    stems = separator.stems(scene.voices, RATE)
    least_db = 18 if separator.finds_speakers else 60  # `speakers` also takes the background out
    for k, voice in enumerate(scene.voices):
        assert measures.si_sdr_db(voice, stems[f"voice{k + 1}"].sum(0)) > least_db
    assert np.abs(stems["voice1"][1]).max() < 1e-3


def test_a_gain_goes_by_a_persons_name(turns):
    separator = Separator("speakers", turns=turns, zoë_db=-6)
    separator.丙_db = 3
    assert (separator.voice1_db, separator.voice3_db, separator.Zoë_db) == (-6, 3, -6)
    assert pickle.loads(pickle.dumps(separator)).values == separator.values
    with pytest.raises(UnbraidError, match="did you mean 'Zoë_db'"):
        separator.update(zoe_db=0)
    assert not hasattr(separator, "cy_db")


def test_an_enrolled_name_takes_a_gain_but_never_a_stems_own():
    blank = np.zeros(0, np.float32)
    voices = [Voice(name, blank, blank) for name in ("Music", "Ana Lopez")]
    separator = Separator("two-voices-music", voices=voices, ana_lopez_db=2, music_db=-9)
    assert (separator.voice1_db, separator.voice2_db, separator.music_db) == (0, 2, -9)
    with pytest.raises(UnbraidError, match="unknown parameter"):
        PitchTracker(voices=voices, ana_lopez_db=2)
