"""Keeps each of two speakers in their lane, with models that are learned as the recording goes."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.lanes.embeddings import FrameEmbeddings
from unbraid.dsp.lanes.lane_models import LaneModels, require_timbre
from unbraid.dsp.lanes.places import PitchPlaces, place_odds
from unbraid.dsp.lanes.syllables import CLEAR
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE, Evidence, Search, no_owners
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.queue import Queue

_LEAST_HEARD_FRAMES = 900  # of look-ahead, for the speaker network to have enough to go on
_SINGER_ODDS = 12.0  # that a lone singer has gone on, whatever the timbre says
_SHORT_TALK_FRAMES = 600  # voiced ones; until there are more, timbre is the better guide
_ODDS_PER_HZ = 1e-5  # without it, rounding errors would place two people who start together


@dataclass(frozen=True)
class TimbreLanesSettings:
    lookahead_ms: Annotated[int, Within(0, 120_000)] = 15_000
    every_ms: Annotated[int, Within(100, 60_000)] = 10_000
    weight: Annotated[float, Within(0, 10)] = 0.2  # of timbre in the likelihood
    newcomer_cost: Annotated[float, Within(0, 20)] = 2.0  # log odds against a voice not yet heard
    contrast: Annotated[float, Within(0, 2)] = 0.06  # score a frame, past which two voices differ
    network: Graph | None = None  # the speaker network; it needs a look-ahead of 9 s or more

    finds_speakers = False

    def start(self, search: Search, voices: int, rate: int, channels: int) -> "TimbreLanes | None":
        return TimbreLanes(self, search, rate, channels) if voices > 1 else None


class TimbreLanes:
    """With a look-ahead, frames wait in blocks for the models. Without, they take the last ones."""

    def __init__(
        self, settings: TimbreLanesSettings, search: Search, rate: int, channels: int
    ) -> None:
        self._settings, self._search, self._channels = settings, search, channels
        self._ahead = settings.lookahead_ms * FRAME_RATE // 1000
        self._every = settings.every_ms * FRAME_RATE // 1000
        self.lookahead_frames = self._ahead + self._every - 1 if self._ahead else 0
        self._pitch_places = PitchPlaces(rate, channels)
        network = settings.network if self._ahead >= _LEAST_HEARD_FRAMES else None
        self._embeddings = None
        if network and not search.known:  # an enrolled voice is known by its timbre
            self._embeddings = FrameEmbeddings(network, rate, channels)
        self._models: LaneModels | None = None
        self._fresh: list[tuple[Floats, ...]] = []  # columns that the models have yet to hear
        self._waiting: list[Queue[np.float32]] = []
        self._embedded = Queue(np.zeros((0, 0), np.float32))  # of the waiting frames
        self._heard = self._voiced = self._given = 0
        self.owners = Queue(no_owners(0, 2, channels))

    def push(self, audio: Floats, evidence: Evidence | None, last: bool) -> Evidence | None:
        self._pitch_places.hear(audio, last)
        if self._embeddings:
            self._embeddings.hear(audio)
        done: list[Evidence] = []
        if evidence is not None:
            columns = *evidence, self._pitch_places.of(evidence.f0_hz)
            self._models = self._models or self._begin(columns)
            done += self._hear(columns, self._models)
        if last and self._models:
            self._refit(self._models, last)
            done += self._release(self.lookahead_frames, self._models)
        return Evidence.join(done)

    def _begin(self, columns: tuple[Floats, ...]) -> LaneModels:
        evidence = Evidence(*columns[:-1])
        require_timbre(evidence)
        _, candidates, dimensions = evidence.timbre.shape
        embedded = self._embeddings.dimensions if self._embeddings else 0
        self._waiting = [Queue(column[:0]) for column in columns]
        self._embedded = Queue(np.zeros((0, embedded), np.float32))
        shape = candidates, embedded + dimensions, self._channels
        return LaneModels(self._search.known, shape, self._settings.contrast, embedded)

    def _hear(self, columns: tuple[Floats, ...], models: LaneModels) -> list[Evidence]:
        """Cuts the frames where the models are due to be fitted again."""
        done, frames, start = [], len(columns[0]), 0
        while start < frames:
            due = self._given // self._every * self._every + self._every + self._ahead
            stop = min(start + due - self._heard, frames)
            piece = tuple(column[start:stop] for column in columns)
            self._fresh.append(piece)
            self._heard += stop - start
            for queue, part in zip(self._waiting, piece, strict=True):
                queue.push(part)
            if not self._ahead:
                done += self._release(stop - start, models)
            if self._heard == due:
                self._refit(models)
                done += self._release(self._every, models)
            start = stop
        return done

    def _refit(self, models: LaneModels, last: bool = False) -> None:
        nothing = tuple(queue.peek(0) for queue in self._waiting)
        columns = zip(nothing, *self._fresh, strict=True)
        f0_hz, salience, _, timbre, shares = map(np.concatenate, columns)
        self._fresh = []
        if self._embeddings:
            self._voiced += int((salience > CLEAR).any(1).sum())
            embeddings = self._embeddings.pop(len(timbre), self._voiced > _SHORT_TALK_FRAMES)
            self._embedded.push(embeddings)
            timbre = np.concatenate([embeddings[:, None].repeat(timbre.shape[1], 1), timbre], 2)
        models.syllables.push(f0_hz, salience, timbre, shares, last)
        models.refit(self._given)
        if not models.embedded:
            self._embeddings = None

    def _release(self, count: int, models: LaneModels) -> list[Evidence]:
        *held, shares = (queue.pop(count) for queue in self._waiting)
        return [self._weighed(Evidence(*held), shares, models)] if len(shares) else []

    def _weighed(self, evidence: Evidence, shares: Floats, models: LaneModels) -> Evidence:
        self._given += len(shares)
        owners = self.owners.extend(len(shares))
        owners["voice"], owners["presence"], owners["place"] = (0, 1), 1, 0
        odds = np.float32(_ODDS_PER_HZ) * evidence.f0_hz
        if not models.timbres[1].any():
            odds += self._settings.newcomer_cost - models.unknown_speaker_score
            odds += _SINGER_ODDS * models.sung
        if models.places is not None:
            odds += place_odds(shares, models.places)
            owners["place"] = models.places
        contrast = models.timbres[0] - models.timbres[1]
        odds += np.einsum("tkd,d->tk", evidence.timbre, contrast[models.embedded :])
        if models.embedded:
            odds += (self._embedded.pop(len(shares)) @ contrast[: models.embedded])[:, None]
        # The likelihood gains each peak's log probability of being each chain's voice.
        weights = np.float32(self._settings.weight) * (evidence.f0_hz > 0)
        second = np.logaddexp(0, odds) * weights
        first = second - odds * weights
        likelihood = evidence.log_likelihood - (first[:, :, None] + second[:, None])
        return evidence._replace(log_likelihood=likelihood)
