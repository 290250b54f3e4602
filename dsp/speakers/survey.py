"""The first pass over a recording, from which its speakers and their turns are worked out."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.lanes.turn_lanes import network_of
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.speakers.clustering import LIMITS, STANDARD_MODEL_LIMITS, find_models
from unbraid.dsp.speakers.enrolment import Enrolment
from unbraid.dsp.speakers.excerpts import Excerpts
from unbraid.dsp.speakers.features import RATE, STEP, STEP_RATE, WINDOW, loudness, mel_power
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.speakers.observations import POOL_S, POOL_STEPS, Observations, faintness, unit
from unbraid.dsp.speakers.observer import BLOCK_STEPS, Observer
from unbraid.dsp.speakers.standard_model import StandardModel
from unbraid.dsp.speakers.turn_decoder import SpeakerModels, TurnDecoder
from unbraid.dsp.speakers.turns import TurnTable, alone_in_pools, turns_in
from unbraid.dsp.stream.queue import Queue

_CHUNK_POOLS = 2000  # are decoded at a time
_LONGEST_PAUSE_S = 0.6  # within a turn
_CONFIDENCE_POOLS = 4.0  # the most that a turn's mean lead counts for, as its pools are alike
_TAUGHT_SHARE = 0.5  # of a speaker's other talk: what their corrections count for, at least


class Observed:
    """What the speaker network heard in a whole recording, in about 6 MB for each hour."""

    def __init__(
        self,
        blocks: Iterable[Floats],
        rate: int,
        settings: TrackerSettings,
        extra: StandardModel | None = None,
    ) -> None:
        """The embeddings of an `extra` model go beside the network's own, and outweigh them."""
        self._front_end, self._network = settings.front_end, network_of(settings)
        self._excerpts, self.length_s = Excerpts(), 0.0
        self._limits, parts = STANDARD_MODEL_LIMITS if extra else LIMITS, []
        powers = []
        for heard, mono in self._observe(blocks, rate):
            powers.append(loudness(mel_power(mono.reshape(len(heard.odds), -1, WINDOW))).mean(1))
            self._excerpts.hear(heard, mono)
            self._dimensions = heard.embeddings.shape[1]
            if extra:
                both = np.concatenate([heard.embeddings, extra.embed(heard, mono)], 1)
                heard = heard._replace(embeddings=both)
            parts.append(Observations._make(column.astype(np.float16) for column in heard))
        self.heard = Observations.join(parts)
        self.heard.odds[..., 0] -= faintness(self.heard, np.concatenate(powers))[:, None]

    def _observe(
        self, blocks: Iterable[Floats], rate: int
    ) -> Iterator[tuple[Observations, Floats]]:
        rest, mono = iter(blocks), Queue(np.zeros(0, np.float32))
        first = next(rest, np.zeros((1, 0), np.float32))
        observer = Observer(self._network, rate, len(first), mono.push)
        stream = ((block, False) for block in itertools.chain([first], rest))
        samples = 0
        for block, last in itertools.chain(stream, [(first[:, :0], True)]):
            samples += block.shape[1]
            yield from (
                (heard, mono.pop(BLOCK_STEPS * STEP)) for heard in observer.push(block, last)
            )
        self.length_s = samples / rate

    def find_turns(self, count: int | None, enrolled: Sequence[Voice]) -> list[Turn]:
        """The turns of `count` people or fewer, or of as many as there seem to be."""
        known = [voice.embedding for voice in enrolled if voice.network == self._network.checksum]
        embeddings = np.array(known, np.float32).reshape(-1, self._dimensions)
        return self._turns(find_models(self.heard, count, embeddings, limits=self._limits))

    def relearn(self, turns: Sequence[Turn], corrections: Sequence[Turn], count: int) -> list[Turn]:
        """The turns according to models of the present ones, in which corrections weigh more."""
        weights, taught = self._weights(turns, count), self._weights(corrections, count)
        weights[taught.any(1)] = 0
        taught *= np.maximum(_TAUGHT_SHARE * weights.sum(0) / (taught.sum(0) + 1e-9), 1)
        talking = self._decode(SpeakerModels.fit(self.heard, weights + taught))
        weights = alone_in_pools(talking) * ~taught.any(1, keepdims=True)
        return self._turns(SpeakerModels.fit(self.heard, weights + taught))

    def voices(self, turns: Sequence[Turn], count: int) -> list[Voice]:
        """A voice for each speaker, learned where they talk alone. They have no names yet."""
        weights, voices = self._weights(turns, count), []
        embeddings = unit(weights.T @ self.heard.embeddings[:, : self._dimensions])
        for speaker, embedding in enumerate(embeddings):
            enrolment = Enrolment(self._front_end, None)
            audio = self._excerpts.of(np.roll(weights, -speaker, 1), embedding)
            enrolment.hear([audio[None]], RATE)
            voice = enrolment.voice("")
            voices.append(replace(voice, embedding=embedding, network=self._network.checksum))
        return voices

    def _weights(self, turns: Sequence[Turn], count: int) -> Floats:
        """(pools, speakers): the part of each pool in which each speaker talks alone."""
        steps = len(self.heard.odds) * POOL_STEPS
        return alone_in_pools(TurnTable(turns, count, STEP_RATE).talking(0, steps))

    def _decode(self, models: SpeakerModels) -> Flags:
        decoder, pools = TurnDecoder(models), len(self.heard.odds)
        return np.concatenate(
            [
                decoder.push(self.heard.part(start, stop := start + _CHUNK_POOLS), stop >= pools)
                for start in range(0, pools, _CHUNK_POOLS)
            ]
        )

    def _turns(self, models: SpeakerModels) -> list[Turn]:
        talking = self._decode(models)
        weights = alone_in_pools(talking)
        return [
            turn._replace(
                end_s=min(turn.end_s, self.length_s),
                confidence=self._confidence(turn, models, weights),
            )
            for turn in turns_in(talking, STEP_RATE, _LONGEST_PAUSE_S)
            if turn.start_s < self.length_s
        ]

    def _confidence(self, turn: Turn, models: SpeakerModels, weights: Floats) -> float:
        """The speaker's posterior, among all but those who talk at the same time."""
        start, stop = int(turn.start_s / POOL_S), int(np.ceil(turn.end_s / POOL_S))
        scores, alone = models.scores(self.heard.part(start, stop)), weights[start:stop]
        if alone[:, turn.speaker].any():
            scores = scores[alone[:, turn.speaker] > 0]
        leads = (scores - scores[:, [turn.speaker]]).mean(0) * min(len(scores), _CONFIDENCE_POOLS)
        if not alone[:, turn.speaker].any() and len(leads) > 1:
            leads[
                np.where(np.arange(len(leads)) == turn.speaker, -np.inf, leads).argmax()
            ] = -np.inf
        return round(float(np.exp(-np.logaddexp.reduce(leads))), 3)
