"""The count of people and its doubts, from embeddings whose likeness is known."""

import numpy as np
import pytest

from unbraid.dsp.speakers.diarisation.finder import TurnFinder
from unbraid.dsp.speakers.hearing.section import Section
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, unit

TURN_POOLS = 25  # 4 s


def found(voices, order, unusual=(), talk_odds=None, fewest=1):
    """Each turn is in one of the `voices`. Those of the `unusual` voices are laughs."""
    rng, who = np.random.default_rng(0), np.repeat(order, TURN_POOLS)
    embeddings = 0.6 * unit(np.float32(voices))[who] + rng.normal(
        0, 0.1, (len(who), len(voices[0]))
    )
    odds = np.tile(np.float32([8, -8]), (len(who), POOL_STEPS, 1))
    if talk_odds:
        odds[..., 0] = np.repeat(talk_odds, TURN_POOLS)[:, None]
    heard = Observations(np.float32(embeddings), np.zeros((len(who), 0), "f4"), odds)
    levels_db, no_windows = np.zeros(16 * len(who), "f4"), np.zeros((0, 250, 7), "f4")
    odd = np.isin(who, unusual).astype("f4")
    section = Section(heard, 1, odd, no_windows, levels_db, levels_db[::16], [], 0.16 * len(who))
    return TurnFinder([section], 0.63).find_turns(fewest, 8)


def pair(cosine):
    return np.pad([[1, 0], [cosine, (1 - cosine**2) ** 0.5]], ((0, 0), (0, 126)))


@pytest.mark.parametrize(
    ("cosine", "people", "kinds"),
    [(0.2, 2, set()), (0.61, 2, {"same"}), (0.68, 1, {"split"}), (0.95, 1, set())],
)
def test_a_count_that_is_a_close_call_is_in_doubt(cosine, people, kinds):
    result = found(pair(cosine), [0, 1] * 12)
    assert len({turn.speaker for turn in result.turns}) == people
    assert {doubt.kind for doubt in result.doubts} == kinds


def test_a_count_that_was_given_is_in_no_doubt():
    assert not found(pair(0.61), [0, 1] * 12, fewest=2).doubts


def test_talk_that_was_nearly_heard_is_in_doubt():
    (doubt,) = found(pair(0), [0, 0, 0, 0], talk_odds=[8, -1, 8, -8]).doubts
    assert doubt[:4] == ("missed", 4, 8, None)
    assert "background" in doubt.text(["Ana"])


def test_laughter_goes_to_whoever_it_is_most_like():
    voices = np.eye(3, 128) + np.outer([0, 0, 0.3], np.eye(128)[1])
    turns = found(voices, [0, 1, 2] * 4, unusual=[2]).turns
    assert [(turn.start_s, turn.end_s) for turn in turns[:3]] == [(0, 4), (4, 12), (12, 16)]


def test_a_short_answer_is_the_guests_though_the_segmentation_hears_only_the_host():
    who = np.repeat([0, 1, 0, 1, 0, 1, 0], [60, 60, 60, 60, 100, 6, 104])
    embeddings, answer = np.float32(0.6 * pair(0))[who], slice(340, 346)
    embeddings[answer] = [0.3, 0.39] @ pair(0)  # the host's talk is heard around it
    embeddings += np.random.default_rng(0).normal(0, 0.01, embeddings.shape)
    odds = np.tile(np.float32([8, -8]), (len(who), POOL_STEPS, 1))
    letters = np.r_[who[:300] + 1, np.ones(200, int)].repeat(POOL_STEPS)
    odds[[338, 339, 346, 347], :, 0] = -20  # a pause on each side
    local = np.eye(7, dtype="f4")[[letters[k : k + 250] for k in range(0, 1680, 120)]]
    heard, zeros = Observations(embeddings, np.zeros((450, 0), "f4"), odds), np.zeros(7200, "f4")
    section = Section(heard, 1, zeros[::16], local, zeros, zeros[::16], [], 72)
    turns = TurnFinder([section], 0.63).find_turns(1, 8).turns
    assert [turn.speaker for turn in turns] == [turns[k % 2].speaker for k in range(7)]
    assert turns[5][1:3] == pytest.approx((54.4, 55.36), abs=0.17)


@pytest.mark.parametrize(("people", "crowded"), [(8, False), (10, True)])
def test_more_people_than_the_limit_are_noticed(people, crowded):
    result = found(np.eye(people, 128), [*range(people)] * 3)
    assert (len({turn.speaker for turn in result.turns}), result.crowded) == (8, crowded)
