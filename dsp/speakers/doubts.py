"""Where the turns may be wrong."""

from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.speakers.agglomeration import Clustering
from unbraid.dsp.speakers.features import STEP_RATE
from unbraid.dsp.speakers.model import Doubt, Turn
from unbraid.dsp.speakers.observations import POOL_S, POOL_STEPS
from unbraid.dsp.speakers.turns import turns_in

_CONFIDENCE_POOLS = 4.0  # the most that a turn's mean lead counts for, as its pools are alike


@dataclass(frozen=True)
class Margins:
    """How near a decision must have come to going the other way."""

    lead: float = 1.0  # of the speaker over the next likeliest, in log likelihood
    talk: float = 1.5  # log odds, by which talk was ruled out
    overlap: float = 1.0  # and by which a second talker was
    likeness: float = 0.04  # of two clusters, on either side of the limit
    shortest_s: float = 0.4
    join_s: float = 0.4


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
    talkers, scores = talking.sum(1), scores.repeat(POOL_STEPS, 0)
    rivals = np.where(talking, np.float32(-1e4), scores)
    leads = np.where(talking, scores, np.inf).min(1) - rivals.max(1)
    weakest = np.where(talking, scores, np.inf).argmin(1)[:, None] == np.arange(talking.shape[1])
    found = []
    for span in _spans(weakest & (leads < MARGINS.lead)[:, None]):
        steps = slice(round(span.start_s * STEP_RATE), round(span.end_s * STEP_RATE))
        rival = int(rivals[steps].sum(0).argmax())
        found.append(Doubt("who", span.start_s, span.end_s, span.speaker, rival))
    for span in _spans(
        talking & ((talkers == 1) & (odds[:, 1] > -MARGINS.overlap) & (odds[:, 0] > 0))[:, None]
    ):
        found.append(Doubt("missed", span.start_s, span.end_s, span.speaker))
    for span in _spans(((talkers == 0) & (odds[:, 0] > -MARGINS.talk))[:, None]):
        found.append(Doubt("missed", span.start_s, span.end_s))
    return found


def of_count(
    after: Clustering | None, before: Clustering | None, chosen: Clustering
) -> list[Doubt]:
    """The merger that was nearly made, and the one that nearly was not.

    Each points to the longest stretch of the smaller cluster.
    """
    found = []
    if after and after.likeness > -MARGINS.likeness:
        span = _longest_of_smaller(after)
        found.append(Doubt("same", span.start_s, span.end_s, *after.pair))
    if before and before.likeness < MARGINS.likeness:
        span = _longest_of_smaller(before)
        speaker = int(np.bincount(chosen.labels[before.labels == span.speaker]).argmax())
        found.append(Doubt("split", span.start_s, span.end_s, speaker))
    return found


def _spans(flags: Flags) -> list[Turn]:
    spans = turns_in(flags, STEP_RATE, MARGINS.join_s)
    return [span for span in spans if span.end_s - span.start_s >= MARGINS.shortest_s]


def _longest_of_smaller(stage: Clustering) -> Turn:
    weights = stage.weights()
    smaller = min(stage.pair, key=lambda cluster: weights[:, cluster].sum())
    spans = turns_in(weights.repeat(POOL_STEPS, 0) > 0, STEP_RATE, MARGINS.join_s)
    return max((s for s in spans if s.speaker == smaller), key=lambda s: s.end_s - s.start_s)
