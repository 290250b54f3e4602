"""Keeps each speaker in their lane, with voice models that are learned as the recording goes."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats, kernel
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE, Evidence, Search
from unbraid.dsp.settings import Within
from unbraid.dsp.speakers.split import Split, direction, first_guesses, refine
from unbraid.dsp.speakers.syllables import Syllables
from unbraid.dsp.stream.queue import Queue

_REMEMBERED = 400  # syllables that may still change sides: a minute or so of talk
_ENROLLED_FRAMES = 300.0  # what an enrolled voice counts for, beside the recording's own frames
_CHANCE = 13.0  # the score that splitting a few syllables of one voice can have
_ANCHOR_FRAMES = 3000.0  # what all older talk counts for, at most
_ODDS_PER_HZ = 1e-5  # or two strangers who start together would be placed by rounding errors


@dataclass(frozen=True)
class TimbreLanesSettings:
    lookahead_ms: Annotated[int, Within(0, 120_000)] = 15_000
    every_ms: Annotated[int, Within(100, 60_000)] = 10_000
    weight: Annotated[float, Within(0, 10)] = 0.2  # of timbre in the likelihood
    newcomer_cost: Annotated[float, Within(0, 20)] = 2.0  # log odds against a voice not yet heard
    contrast: Annotated[float, Within(0, 2)] = 0.06  # score a frame, past which two voices differ

    def start(self, search: Search) -> "TimbreLanes":
        return TimbreLanes(self, search)


class SpeakerModels:
    """Who is in the recording so far. Old syllables are folded into an anchor for each lane."""

    def __init__(
        self, settings: TimbreLanesSettings, search: Search, shape: tuple[int, ...]
    ) -> None:
        candidates, dimensions = shape
        if dimensions == 0:
            raise UnbraidError(
                "[lanes] needs a front end with a timbre network: add one, or remove it"
            )
        self._settings, self._enrolled = settings, len(search.known)
        self.syllables = Syllables(candidates, dimensions)
        self._anchors = np.zeros((2, dimensions), np.float32)
        self._anchor_frames = np.zeros(2, np.float32)
        for lane, voice in enumerate(search.known):
            if voice.timbre.shape != (dimensions,):
                raise UnbraidError(
                    f"the voice {voice.name!r} does not fit this preset: learn it again"
                )
            self._anchors[lane] = voice.timbre * _ENROLLED_FRAMES
            self._anchor_frames[lane] = _ENROLLED_FRAMES
        self._second = np.zeros(0, np.float32)
        self.models = direction(self._anchors)
        # Strangers resemble a voice somewhat, so an enrolled one must score half as well as it
        # did in its own enrolment.
        self._unknown_score = float(self.models[0] @ self._anchors[0]) / _ENROLLED_FRAMES / 2
        self.prior_log_odds = (
            settings.newcomer_cost - self._unknown_score
        )  # of lane 1, while 2 is empty

    @np.errstate(invalid="ignore")  # BLAS sometimes sets that flag on small, finite products
    def refit(self, given_frames: int) -> None:
        """Fit the models again. Frames before `given_frames` are out, so their lanes must hold."""
        timbre, spans = self.syllables.timbre, self.syllables.spans
        if len(timbre) == len(self._second):
            return
        old, lengths = len(self._second), np.diff(spans)[:, 0]
        fresh = timbre[old:] @ (self.models[1] - self.models[0]) > 0
        guesses = [np.concatenate([self._second, fresh])]
        if self._enrolled < 2:
            for guess in first_guesses(timbre):
                guesses += [guess, 1 - guess] if self._anchors.any() else [guess]
        splits = [
            refine(self.syllables, self._anchors, self._anchor_frames, g, self._unknown_score)
            for g in guesses
        ]
        split = max(splits, key=lambda split: split.score)
        second, sums = split.second, split.sums
        if not self._two_people(split):
            second, sums = np.zeros_like(second), np.stack([sums.sum(0), 0 * sums[1]])
        elif not self._anchors.any():
            given = (spans[:old, 1] <= given_frames) * lengths[:old]
            agreement = given @ ((2 * self._second - 1) * (2 * second[:old] - 1))
            first_to_speak = second[np.argmin(spans[:, 0])]
            if agreement < 0 if given.any() else first_to_speak > 0.5:
                second, sums = 1 - second, sums[::-1]
        self._second, self.models = second, direction(sums)
        self._settle(max(len(second) - _REMEMBERED, 0))

    def _two_people(self, split: Split) -> bool:
        """Any speaker's syllables can be split with some score: high from low, loud from soft."""
        by_chance = _CHANCE + self._settings.contrast * float(split.frames.min())
        if self._enrolled == 1 and split.frames[1] > split.frames[0] - _ENROLLED_FRAMES:
            by_chance -= _CHANCE  # a stranger who speaks first is no chance sample of the enrolled
        return self._enrolled == 2 or split.score > by_chance

    def _settle(self, count: int) -> None:
        timbre, second = self.syllables.timbre[:count], self._second[:count]
        typical = self.models @ timbre.T > 0  # strays would drag a silent speaker's model away
        shares = np.stack([second < 0.1, second > 0.9]) & typical
        frames = self._anchor_frames + shares @ np.diff(self.syllables.spans[:count])[:, 0]
        kept = np.minimum(_ANCHOR_FRAMES / (frames + 1e-9), 1).astype(np.float32)
        self._anchors += shares @ timbre
        self._anchors *= kept[:, None]
        self._anchor_frames = (frames * kept).astype(np.float32)
        self.syllables.forget(count)
        self._second = self._second[count:]


class TimbreLanes:
    """With a look-ahead, frames wait in blocks for the models. Without, they take the last ones."""

    def __init__(self, settings: TimbreLanesSettings, search: Search) -> None:
        self._settings, self._search = settings, search
        self._ahead = settings.lookahead_ms * FRAME_RATE // 1000
        self._every = settings.every_ms * FRAME_RATE // 1000
        self.lookahead_frames = self._ahead + self._every - 1 if self._ahead else 0
        self._speakers: SpeakerModels | None = None
        self._waiting: list[Queue[np.float32]] = []
        self._given = 0

    def push(self, evidence: Evidence | None, last: bool) -> Evidence | None:
        if self._search.voices == 1:
            return evidence
        if evidence is not None and self._speakers is None:
            self._speakers = SpeakerModels(self._settings, self._search, evidence.timbre.shape[1:])
            self._waiting = [Queue(part[:0]) for part in evidence]
        if (speakers := self._speakers) is None:
            return None
        done, frames, start = [], len(evidence.f0_hz) if evidence else 0, 0
        while evidence and start < frames:
            due = self._given // self._every * self._every + self._every + self._ahead
            stop = min(start + due - speakers.syllables.frames, frames)
            piece = Evidence(*(part[start:stop] for part in evidence))
            speakers.syllables.push(piece, last and stop == frames)
            if self._ahead:
                for queue, part in zip(self._waiting, piece, strict=True):
                    queue.push(part)
            else:
                done.append(self._weighed(piece, speakers))
            if speakers.syllables.frames == due:
                speakers.refit(self._given)
                done += self._release(self._every, speakers)
            start = stop
        if last:
            speakers.refit(self._given)
            done += self._release(self.lookahead_frames, speakers)
        return Evidence.join(done)

    def _release(self, count: int, speakers: SpeakerModels) -> list[Evidence]:
        held = Evidence(*(queue.pop(count) for queue in self._waiting))
        return [self._weighed(held, speakers)] if len(held.f0_hz) else []

    def _weighed(self, evidence: Evidence, speakers: SpeakerModels) -> Evidence:
        self._given += len(evidence.f0_hz)
        likelihood, weight = evidence.log_likelihood.copy(), self._settings.weight
        _weigh(
            evidence.f0_hz,
            evidence.timbre,
            speakers.models,
            speakers.prior_log_odds,
            weight,
            likelihood,
        )
        return evidence._replace(log_likelihood=likelihood)


@kernel
def _weigh(
    f0_hz: Floats, timbre: Floats, models: Floats, prior_log_odds: float, weight: float, out: Floats
) -> None:
    """Adds each peak's log probability of being each chain's voice."""
    frames, candidates, dimensions = timbre.shape
    for t in range(frames):
        for k in range(candidates):
            if f0_hz[t, k] <= 0:
                continue
            odds = prior_log_odds * (1 - models[1, -1]) + _ODDS_PER_HZ * f0_hz[t, k]
            for d in range(dimensions):
                odds += timbre[t, k, d] * (models[0, d] - models[1, d])
            shared = np.log1p(np.exp(-abs(odds)))
            for other in range(candidates):
                out[t, k, other] -= weight * (shared + max(-odds, 0))
                out[t, other, k] -= weight * (shared + max(odds, 0))
