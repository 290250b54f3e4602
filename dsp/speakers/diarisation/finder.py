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
from unbraid.dsp.speakers.hearing import excerpts
from unbraid.dsp.speakers.hearing.features import STEP_RATE
from unbraid.dsp.speakers.hearing.section import Section
from unbraid.dsp.speakers.model import Doubt, Turn
from unbraid.dsp.speakers.observations import NOBODY_ODDS, POOL_STEPS, Observations, unit
from unbraid.dsp.speakers.turns import TurnTable, alone_in_pools, in_order, turns_in

_CHUNK_POOLS = 2000  # are decoded at a time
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
        self.excerpts: list[excerpts.Excerpt] = []
        parts = []
        for section in sections:
            self.excerpts = excerpts.thinned(self.excerpts + section.excerpts, excerpts.MOST)
            parts.append(section._replace(excerpts=[]))
        self.length_s = sum(part.length_s for part in parts)
        self._levels_db = np.concatenate([part.levels_db for part in parts])
        self._voice_dimensions = parts[0].voice_dimensions
        unusual = np.concatenate([part.unusual for part in parts])
        heard = Observations.join([part.heard for part in parts])
        local = np.concatenate([part.local for part in parts])  # (windows, steps, classes)
        loudness_db = np.concatenate([part.loudness_db for part in parts])

        odds = talk_odds(heard, local, loudness_db)  # (pools, POOL_STEPS, 2)
        odds.reshape(-1, 2)[round(self.length_s * STEP_RATE) :] = NOBODY_ODDS
        self._heard = heard._replace(odds=odds.astype(np.float16)).in_talk()
        self._votes = Votes(local, len(odds))
        self._stages = clusterings(self._heard, self._votes, unusual, same_voice)

        # The segmentation takes singers and ringing for people, where the network knows better.
        weights = self._natural().weights()
        clarity = heard.odds[..., 0].mean(1) @ weights / (weights.sum(0) + 1e-9)
        if (others := clarity < min(_LEAST_CLARITY, clarity.max() - _CLARITY_RANGE)).any():
            talking = self._decode(weights)
            only_others = talking[:, others].any(1) & ~talking[:, ~others].any(1)
            self._heard.odds.reshape(-1, 2)[only_others] = NOBODY_ODDS
            self._stages = clusterings(self._heard, self._votes, unusual, same_voice)

    def find_turns(self, fewest: int, most: int) -> Found:
        """The turns of as many people as there seem to be, within these limits if possible."""
        stage = self._stages[place := self._choose(fewest, most)]
        weights, models = stage.weights(), None  # (pools, speakers)
        if stage.clusters == 1 < most and self._heard.overlap_share() > _TWO_AT_LEAST:
            # Nobody talks over themselves, so there is someone who is never heard alone.
            overlaps = (self._heard.odds > 0).all(2).mean(1, dtype=np.float32)
            models = SpeakerModels.fit(self._heard, np.column_stack([weights, overlaps]))
            weights = np.pad(weights, ((0, 0), (0, 1)))
        talking = self._decode(weights, models)  # (steps, speakers)
        scores = self._scores(alone_in_pools(talking) if models is None else weights, models)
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
            weights = weights * ~taught.any(1, keepdims=True) + taught
            # The votes are left out, as they would repeat the mistakes that are being corrected.
            talking = self._decode(0 * weights, models := SpeakerModels.fit(self._heard, weights))
            weights = alone_in_pools(talking)
        return self._turns(talking, self._scores(0 * weights, models))

    def alone(self, turns: Sequence[Turn], count: int) -> Floats:
        """(pools, speakers): the part of each pool in which each speaker talks alone."""
        steps = len(self._heard.odds) * POOL_STEPS
        return alone_in_pools(TurnTable(turns, count, STEP_RATE).talking(0, steps))

    def voice_embeddings(self, weights: Floats) -> Floats:
        """(speakers, dimensions), as voice files hold them."""
        return unit(weights.T @ self._heard.embeddings[:, : self._voice_dimensions])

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

    def _chunks(self) -> list[slice]:
        return [slice(k, k + _CHUNK_POOLS) for k in range(0, len(self._heard.odds), _CHUNK_POOLS)]

    def _scores(self, weights: Floats, models: SpeakerModels | None) -> Floats:
        """(pools, speakers): the log likelihood that each is the one who talks."""
        models = models or SpeakerModels.fit(self._heard, weights)
        scores = np.concatenate([models.scores(self._heard.at(each)) for each in self._chunks()])
        return scores + self._votes.for_speakers(weights)

    def _decode(self, weights: Floats, models: SpeakerModels | None = None) -> Flags:
        decoder = TurnDecoder(models or SpeakerModels.fit(self._heard, weights))
        votes = self._votes.for_speakers(weights)
        return np.concatenate(
            [
                decoder.push(self._heard.at(each), each.stop >= len(votes), votes[each])
                for each in self._chunks()
            ]
        )

    def _turns(self, talking: Flags, scores: Floats) -> list[Turn]:
        alone, levels_db = alone_in_pools(talking), self._levels_db
        turns = (
            sharpened(turn, levels_db)._replace(confidence=doubts.confidence(turn, scores, alone))
            for turn in turns_in(talking, STEP_RATE, _LONGEST_PAUSE_S)
        )
        within = (turn._replace(end_s=min(turn.end_s, self.length_s)) for turn in turns)
        return in_order([turn for turn in within if turn.start_s < turn.end_s])
