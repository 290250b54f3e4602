"""Sorting solo talk between two lanes, from embeddings whose likeness is known."""

import numpy as np
import pytest

from unbraid.dsp.lanes.solos import Solos
from unbraid.dsp.speakers.clustering import LIMITS
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations


@pytest.fixture
def solos(monkeypatch):
    monkeypatch.setattr("unbraid.dsp.lanes.solos.Observer", lambda *_: None)
    return Solos(None, 16_000, 1)


def dialogue(cosine, turns=12):
    """Turns of about four seconds, by two people whose voices have this cosine."""
    voices = np.array([[1, 0], [cosine, np.sqrt(1 - cosine**2)]], np.float32)
    embeddings = voices[np.arange(turns * 24) // 24 % 2]
    odds = np.tile(np.array([5, -5], np.float32), (len(embeddings), POOL_STEPS, 1))
    return Observations(embeddings, embeddings[:, :0], odds)


@pytest.mark.parametrize(
    ("likenesses", "two"),
    [([-0.1], True), ([-0.03], False), ([-0.1, -0.03], True), ([-0.1, 0.2], False)],
)
def test_two_who_were_told_apart_are_merged_only_if_clearly_alike(solos, likenesses, two):
    """Cosines are given against the limit. The clustering finds them about 0.05 higher."""
    for likeness in likenesses:
        heard = dialogue(LIMITS.same_voice + likeness)
        solos._sort(heard, heard)
    assert solos.found_two == two


@pytest.mark.parametrize(("turns", "trusted"), [(6, False), (9, True)])
def test_it_takes_half_a_minute_of_talk_to_rule_out_a_second_person(solos, turns, trusted):
    solos._recent = [dialogue(0.9, turns)]
    assert solos.refit(None) == trusted


@pytest.mark.parametrize(("overlapping", "two"), [(False, False), (True, True)])
def test_like_voices_are_two_people_if_they_talk_over_each_other(solos, overlapping, two):
    heard = dialogue(LIMITS.same_voice + 0.05)
    heard.odds[np.arange(len(heard.odds)) % 24 < 3, :, 1] = 5 if overlapping else -5
    solos._sort(heard, heard)
    assert solos.found_two == two


def test_two_who_were_told_apart_stay_apart_through_a_long_turn(solos):
    for heard in (dialogue(0.3), dialogue(0.3, turns=2)):
        solos._sort(heard, heard)
        assert solos.found_two
