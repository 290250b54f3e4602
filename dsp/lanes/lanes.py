"""Keeps each of two speakers in their lane, with models that are learned as the recording goes."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.lanes.lane_models import LaneModels, require_timbre
from unbraid.dsp.lanes.places import PitchPlaces, place_odds
from unbraid.dsp.lanes.solos import LAG_FRAMES, Solos
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE, Evidence, Search, no_owners
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.queue import Queue

_SOLO_ODDS = 3.5  # that a pitch is the speaker's who is heard to talk alone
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
        network = settings.network if self._ahead >= LAG_FRAMES and not search.known else None
        self._solos = Solos(network, rate, channels) if network else None
        self._models: LaneModels | None = None
        self._waiting: list[Queue[np.float32]] = []
        self._given = 0
        self.owners = Queue(no_owners(0, 2, channels))

    def push(self, audio: Floats, evidence: Evidence | None, last: bool) -> Evidence | None:
        self._pitch_places.hear(audio, last)
        if self._solos:
            self._solos.hear(audio, last)
        done: list[Evidence] = []
        if evidence is not None:
            columns = *evidence, self._pitch_places.of(evidence.f0_hz)
            self._models = self._models or self._begin(columns)
            done += self._hear(columns, self._models, last)
        if last and self._models:
            self._models.refit(self._given, last)
            done += self._release(self.lookahead_frames, self._models)
        return Evidence.join(done)

    def _begin(self, columns: tuple[Floats, ...]) -> LaneModels:
        evidence = Evidence(*columns[:-1])
        require_timbre(evidence)
        _, candidates, dimensions = evidence.timbre.shape
        self._waiting = [Queue(column[:0]) for column in columns]
        shape = candidates, dimensions, self._channels
        return LaneModels(self._search.known, shape, self._settings.contrast, self._solos)

    def _hear(self, columns: tuple[Floats, ...], models: LaneModels, last: bool) -> list[Evidence]:
        """Cuts the frames where the models are due to be fitted again."""
        done, frames, start = [], len(columns[0]), 0
        while start < frames:
            due = self._given // self._every * self._every + self._every + self._ahead
            stop = min(start + due - models.syllables.frames, frames)
            *piece, shares = (column[start:stop] for column in columns)
            models.syllables.push(Evidence(*piece), shares, last and stop == frames)
            if self._ahead:
                for queue, part in zip(self._waiting, [*piece, shares], strict=True):
                    queue.push(part)
            else:
                done.append(self._weighed(Evidence(*piece), shares, models))
            if models.syllables.frames == due:
                models.refit(self._given)
                done += self._release(self._every, models)
            start = stop
        return done

    def _release(self, count: int, models: LaneModels) -> list[Evidence]:
        *held, shares = (queue.pop(count) for queue in self._waiting)
        return [self._weighed(Evidence(*held), shares, models)] if len(shares) else []

    def _weighed(self, evidence: Evidence, shares: Floats, models: LaneModels) -> Evidence:
        frames = np.arange(self._given, self._given + len(shares), dtype=np.int32)
        self._given += len(shares)
        owners = self.owners.extend(len(shares))
        owners["voice"], owners["presence"], owners["place"] = (0, 1), 1, 0
        odds = np.float32(_ODDS_PER_HZ) * evidence.f0_hz
        if not models.timbres[1].any():
            odds += self._settings.newcomer_cost - models.unknown_speaker_score
        if self._solos and models.by_solos:
            odds -= _SOLO_ODDS * self._solos.leanings(frames)[:, None]
        if models.places is not None:
            odds += place_odds(shares, models.places)
            owners["place"] = models.places
        odds += np.einsum("tkd,d->tk", evidence.timbre, models.timbres[0] - models.timbres[1])
        # The likelihood gains each peak's log probability of being each chain's voice.
        weights = np.float32(self._settings.weight) * (evidence.f0_hz > 0)
        second = np.logaddexp(0, odds) * weights
        first = second - odds * weights
        likelihood = evidence.log_likelihood - (first[:, :, None] + second[:, None])
        return evidence._replace(log_likelihood=likelihood)
