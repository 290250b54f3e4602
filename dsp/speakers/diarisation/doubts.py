"""Where the turns may be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.speakers.diarisation.clustering import Clustering
from unbraid.dsp.speakers.hearing.features import STEP_RATE
from unbraid.dsp.speakers.model import Doubt, Turn
from unbraid.dsp.speakers.observations import POOL_S, POOL_STEPS
from unbraid.dsp.speakers.turns import turns_in

_NEAR_POOLS = 2  # a single pool says little, so it is judged with its neighbours
_JOIN_TURNS_S, _LEAST_TURN_S, _LEAST_PERSON_S = 2.0, 1.0, 4.0
_CONFIDENCE_POOLS = 4.0  # the most that a turn's mean lead counts for, as its pools are alike


@dataclass(frozen=True)
class Margins:
    """How near a decision must have come to going the other way."""

    lead: float = 0.3  # of the speaker over the next likeliest, in log likelihood
    talk: float = 2.5  # log odds, by which talk was ruled out
    overlap: float = 1.5  # and by which a second talker was
    apart: float = 0.04  # the likeness by which two speakers were kept apart
    merged: float = 0.1  # and by which two clusters were merged
    shortest_s: float = 0.4
    join_s: float = 0.6


MARGINS = Margins()


def confidence(turn: Turn, scores: Floats, alone: Floats) -> float:
    """The speaker's posterior, among all but those who talk at the same time."""
    pools = slice(int(turn.start_s / POOL_S), int(np.ceil(turn.end_s / POOL_S)))
    own = alone[pools, turn.speaker] > 0
    scores = scores[pools][own] if own.any() else scores[pools]
    leads = (scores - scores[:, [turn.speaker]]).mean(0) * min(len(scores), _CONFIDENCE_POOLS)
    if not own.any() and len(leads) > 1:
        leads[np.where(np.arange(len(leads)) == turn.speaker, -np.inf, leads).argmax()] = -np.inf
    return round(float(np.exp(-np.logaddexp.reduce(leads))), 3)


def in_talk(talking: Flags, scores: Floats, odds: Floats) -> list[Doubt]:
    """`talking` is (steps, speakers), `scores` is (pools, speakers), and `odds` is (steps, 2)."""
    talkers, (anybody, two) = talking.sum(1), odds.T
    padded = np.pad(scores, ((_NEAR_POOLS, _NEAR_POOLS), (0, 0)), "edge")
    scores = sliding_window_view(padded, 2 * _NEAR_POOLS + 1, 0).mean(2).repeat(POOL_STEPS, 0)
    rivals, found = np.where(talking, np.float32(-1e4), scores), []
    for span in _spans(talking & (scores < rivals.max(1, keepdims=True) + MARGINS.lead)):
        steps = slice(round(span.start_s * STEP_RATE), round(span.end_s * STEP_RATE))
        rival = int(rivals[steps].sum(0).argmax())
        found.append(Doubt("who", span.start_s, span.end_s, span.speaker, rival))
    overlaps = (talkers == 1) & (anybody > 0) & (two > -MARGINS.overlap)
    for span in _spans(talking & overlaps[:, None]):
        found.append(Doubt("missed", span.start_s, span.end_s, span.speaker))
    for span in _spans(((talkers == 0) & (anybody > -MARGINS.talk))[:, None]):
        found.append(Doubt("missed", span.start_s, span.end_s))
    return found


def nearly_merged(chosen: Clustering) -> list[Doubt]:
    if chosen.likeness < -MARGINS.apart:
        return []
    longest = max(_turns_of_smaller(chosen), key=lambda span: span.end_s - span.start_s)
    return [Doubt("same", longest.start_s, longest.end_s, *chosen.pair)]


def barely_merged(earlier: Sequence[Clustering], chosen: Clustering) -> list[Doubt]:
    """The turns of each cluster that sounded like a person of its own."""
    found = []
    for stage in (stage for stage in earlier if stage.by_sound < MARGINS.merged):
        spans = [s for s in _turns_of_smaller(stage) if s.end_s - s.start_s >= _LEAST_TURN_S]
        if sum(span.end_s - span.start_s for span in spans) >= _LEAST_PERSON_S:
            speaker = int(np.bincount(chosen.labels[stage.labels == spans[0].speaker]).argmax())
            found += [Doubt("split", span.start_s, span.end_s, speaker) for span in spans]
    return found


def _spans(flags: Flags) -> list[Turn]:
    spans = turns_in(flags, STEP_RATE, MARGINS.join_s)
    return [span for span in spans if span.end_s - span.start_s >= MARGINS.shortest_s]


def _turns_of_smaller(stage: Clustering) -> list[Turn]:
    smaller = min(stage.pair, key=lambda cluster: np.count_nonzero(stage.labels == cluster))
    own = (stage.labels == smaller).repeat(POOL_STEPS)[:, None]
    return [turn._replace(speaker=smaller) for turn in turns_in(own, STEP_RATE, _JOIN_TURNS_S)]
