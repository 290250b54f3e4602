"""Works out who speaks when, from what the models heard in each section of a recording."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.speakers.diarisation import doubts
from unbraid.dsp.speakers.diarisation.clustering import Clustering, clusterings
from unbraid.dsp.speakers.diarisation.edges import sharpened
from unbraid.dsp.speakers.diarisation.talk import talk_odds
from unbraid.dsp.speakers.diarisation.turn_decoder import SpeakerModels, TurnDecoder
from unbraid.dsp.speakers.diarisation.votes import Votes
from unbraid.dsp.speakers.hearing.features import STEP_RATE
from unbraid.dsp.speakers.hearing.section import Section
from unbraid.dsp.speakers.model import Doubt, Turn
from unbraid.dsp.speakers.observations import NOBODY_ODDS, POOL_STEPS, unit
from unbraid.dsp.speakers.turns import TurnTable, alone_in_pools, in_order, turns_in

_LONGEST_PAUSE_S = 0.6  # within a turn
# A cluster is no person if the network's log odds of talk are low, and far below another cluster's.
_LEAST_CLARITY, _CLARITY_RANGE = 1.0, 5.0
_TWO_AT_LEAST = 0.1  # with this share of overlap, there is more than one person
_TAUGHT_SHARE = 0.5  # of a speaker's other talk: what their corrections count for, at least


class Found(NamedTuple):
    turns: list[Turn]
    doubts: list[Doubt]
    crowded: bool  # there seem to be more people than were allowed


class TurnFinder:
    """Clusters the talk once. The turns for any count of people are then quick to decode."""

    def __init__(self, sections: Iterable[Section], same_voice: float) -> None:
        whole = Section.join(sections)
        self.excerpts, self.length_s = whole.excerpts, whole.length_s
        self._levels_db, self._voice_dimensions = whole.levels_db, whole.voice_dimensions

        odds = talk_odds(whole.heard, whole.local, whole.loudness_db)  # (pools, POOL_STEPS, 2)
        odds.reshape(-1, 2)[round(self.length_s * STEP_RATE) :] = NOBODY_ODDS
        self._heard = whole.heard._replace(odds=odds.astype(np.float16)).in_talk()
        votes, unusual = Votes(whole.local), whole.unusual
        own_odds = whole.heard.odds[..., 0].mean(1)
        del whole  # its embeddings would double what the clustering holds
        self._stages = clusterings(self._heard, votes, unusual, same_voice)

        # The segmentation takes singers and ringing for people, where the network knows better.
        weights = self._natural().weights()
        clarity = own_odds @ weights / (weights.sum(0) + 1e-9)
        if (others := clarity < min(_LEAST_CLARITY, clarity.max() - _CLARITY_RANGE)).any():
            talking = self._decode(self._fit(weights))
            only_others = talking[:, others].any(1) & ~talking[:, ~others].any(1)
            self._heard.odds.reshape(-1, 2)[only_others] = NOBODY_ODDS
            self._stages = clusterings(self._heard, votes, unusual, same_voice)

    def find_turns(self, fewest: int, most: int) -> Found:
        """The turns of as many people as there seem to be, within these limits if possible."""
        stage = self._stages[place := self._choose(fewest, most)]
        weights = stage.weights()  # (pools, speakers)
        if stage.clusters == 1 < most and self._heard.overlap_share() > _TWO_AT_LEAST:
            # Nobody talks over themselves, so there is someone who is never heard alone.
            overlaps = (self._heard.odds > 0).all(2).mean(1, dtype=np.float32)
            models = self._fit(np.column_stack([weights, overlaps]))
            talking = self._decode(models)  # (steps, speakers)
        else:
            talking = self._decode(self._fit(weights))
            models = self._fit(alone_in_pools(talking))
        scores = self._scores(models)
        found = doubts.in_talk(talking, scores, self._heard.odds.reshape(-1, 2))
        found += doubts.nearly_merged(stage) if stage.clusters > fewest else []
        found += doubts.barely_merged(self._stages[:place], stage) if stage.clusters < most else []
        crowded = self._natural().clusters > most
        return Found(self._turns(talking, scores), sorted(found, key=lambda d: d.start_s), crowded)

    def relearn(self, turns: Sequence[Turn], corrections: Sequence[Turn], count: int) -> list[Turn]:
        """The turns according to models of the present ones, in which corrections weigh more."""
        weights, taught = self.alone(turns, count), self.alone(corrections, count)
        taught *= np.maximum(_TAUGHT_SHARE * weights.sum(0) / (taught.sum(0) + 1e-9), 1)
        for _ in range(2):
            models = self._fit(weights * ~taught.any(1, keepdims=True) + taught)
            weights = alone_in_pools(talking := self._decode(models))
        return self._turns(talking, self._scores(models))

    def alone(self, turns: Sequence[Turn], count: int) -> Floats:
        """(pools, speakers): the part of each pool in which each speaker talks alone."""
        steps = len(self._heard.odds) * POOL_STEPS
        return alone_in_pools(TurnTable(turns, count, STEP_RATE).talking(0, steps))

    def voice_embeddings(self, weights: Floats) -> Floats:
        """(speakers, dimensions), as voice files hold them."""
        return unit(self._fit(weights).embeddings[:, : self._voice_dimensions])

    def _choose(self, fewest: int, most: int) -> int:
        """The place of the first stage whose clusters are different people."""
        return next(
            place
            for place, stage in enumerate(self._stages)
            if stage.clusters <= most and (stage.clusters <= fewest or stage.likeness < 0)
        )

    def _natural(self) -> Clustering:
        """The stage that is chosen if the count has no limits."""
        return next(stage for stage in self._stages if stage.likeness < 0)

    def _fit(self, weights: Floats) -> SpeakerModels:
        return SpeakerModels.fit(self._heard, weights)

    def _scores(self, models: SpeakerModels) -> Floats:
        """(pools, speakers): the log likelihood that each is the one who talks."""
        return np.concatenate([models.scores(heard) for _, heard in self._heard.chunks()])

    def _decode(self, models: SpeakerModels) -> Flags:
        decoder, pools = TurnDecoder(models), len(self._heard.odds)
        return np.concatenate([decoder.push(e, k.stop >= pools) for k, e in self._heard.chunks()])

    def _turns(self, talking: Flags, scores: Floats) -> list[Turn]:
        alone, levels_db = alone_in_pools(talking), self._levels_db
        turns = (
            sharpened(turn, levels_db)._replace(confidence=doubts.confidence(turn, scores, alone))
            for turn in turns_in(talking, STEP_RATE, _LONGEST_PAUSE_S)
        )
        within = (turn._replace(end_s=min(turn.end_s, self.length_s)) for turn in turns)
        return in_order([turn for turn in within if turn.start_s < turn.end_s])
