"""Which talk is too faint to belong to the conversation."""

import numpy as np

from unbraid.dsp.speakers.diarisation.talk import faintness
from unbraid.dsp.speakers.hearing.features import RATE, WINDOW, loudness, mel_power
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations

CLEAR_ODDS = 8


def doubts(*levels_db, pools=30, talk_odds=CLEAR_ODDS):
    """The doubt in the middle of each of some stretches of talk."""
    each_db = np.repeat(np.float32(levels_db), pools)
    odds = np.broadcast_to(np.float32([talk_odds, -5]), (len(each_db), POOL_STEPS, 2))
    return faintness(Observations(odds[:, 0], odds[:, 0], odds), each_db)[pools // 2 :: pools]


def test_talk_next_door_is_doubted_at_any_recording_level():
    for level_db in (-10, -50):
        found = doubts(level_db - 35, level_db, level_db - 12, level_db)
        assert found[0] > 4
        assert not found[1:].any()


def test_a_quiet_guest_who_is_clearly_heard_is_kept():
    assert doubts(-20, -70, -20).max() < CLEAR_ODDS


def test_a_soft_consonant_is_not_doubted():
    assert not doubts(*[-20, -55] * 10, pools=2).any()


def test_a_recording_without_talk_has_nothing_to_doubt():
    assert not doubts(-20, -70, talk_odds=-5).any()


def test_a_close_microphones_bass_hardly_counts_as_loudness():
    time_s = np.arange(WINDOW, dtype=np.float32) / RATE
    vowel, boom = np.sin(2 * np.pi * np.float32([[700], [100]]) * time_s)
    assert loudness(mel_power(vowel + 3 * boom)) < 1.25 * loudness(mel_power(vowel))
