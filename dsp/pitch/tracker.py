"""Joins a front end and a decoder into one stream from audio to contours."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import (
    FRAME_RATE,
    Contours,
    DecoderSettings,
    Evidence,
    FrontEndSettings,
    LanesSettings,
    Owners,
    Search,
    frame_count,
    no_owners,
)
from unbraid.dsp.second_core import Offloaded
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.gatherer import Gatherer
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.resampler import Resampler

SILENCE_DB = -100.0  # no front end is believed below this level
_TAIL_S = 0.15  # of silence after the end, which clears every front end's window
_LEEWAY_S = 10  # on a second core; that is how often the lanes do most of their work


@dataclass(frozen=True)
class TrackerSettings:
    voices: int
    front_end: FrontEndSettings
    decoder: DecoderSettings
    lanes: LanesSettings | None = None

    @property
    def finds_speakers(self) -> bool:
        """Whether any number of speakers take turns on two chains."""
        return self.lanes is not None and self.lanes.finds_speakers

    @property
    def chains(self) -> int:
        return 2 if self.finds_speakers else self.voices


class Listener:
    """Takes audio of any rate and channel count to a front end."""

    def __init__(
        self, settings: FrontEndSettings, search: Search, rate: int, channels: int
    ) -> None:
        front_end = settings.start(search)
        self._front_end = Offloaded(front_end.push, _LEEWAY_S * front_end.rate)
        self._tail = int(_TAIL_S * rate)
        self._downmix, self._resampler = Downmix(rate, channels), Resampler(rate, front_end.rate)
        hop = front_end.rate // FRAME_RATE
        self._meter = Framer(2 * hop, hop)
        self.levels_db = Queue(np.zeros(0, np.float32))
        ahead = front_end.lookahead + self._front_end.added_lookahead
        self.lookahead: int = math.ceil(ahead * rate / front_end.rate) + self._resampler.lookahead

    def push(self, block: Floats, last: bool) -> Evidence | None:
        mono = self._downmix.push(block)
        audio = self._resampler.push(np.pad(mono, (0, self._tail)) if last else mono)
        self.levels_db.push(_levels_db(self._meter.push(audio)))
        return Evidence.join([part for part in self._front_end.push(audio, last=last) if part])


class Tracker:
    """One stream. Frame i is centred on i × 10 ms, and is out once `latency` more is in.

    `on_evidence` is shown all that the decoder is given to choose from.
    """

    def __init__(
        self,
        settings: TrackerSettings,
        search: Search,
        rate: int,
        channels: int,
        on_evidence: Callable[[Evidence], None] | None = None,
    ) -> None:
        self._listener = Listener(settings.front_end, search, rate, channels)
        self._gatherer = Gatherer(rate, channels)
        self._lanes = settings.lanes and settings.lanes.start(
            search, settings.voices, rate, channels
        )
        self._decoder, self._on_evidence = settings.decoder.start(search), on_evidence
        self._settings, self._rate, self._samples, self._frames = settings, rate, 0, 0
        self._nothing = Contours.join([], search.voices), no_owners(0, search.voices, channels)
        waits = sum(stage.lookahead_frames for stage in (self._lanes, self._decoder) if stage)
        self.latency = self._listener.lookahead + 1 + math.ceil(waits * rate / FRAME_RATE)

    def push(self, block: Floats, last: bool = False) -> Contours:
        """(channels, samples) in; the frames that became final out, a column for each voice."""
        return self.by_voice(*self.follow(block, last))

    def follow(self, block: Floats, last: bool) -> tuple[Contours, Owners]:
        """Like `push`, with a column for each chain. Without lanes there are no rows of owners."""
        self._samples += block.shape[1]
        owed = self._frames * self._rate // FRAME_RATE + self.latency <= self._samples
        audio = self._gatherer.push(block, urgent=owed or last)
        if not (audio.size or last):
            return self._nothing
        evidence = self._listener.push(audio, last)
        if self._lanes:
            evidence = self._lanes.push(audio, evidence, last)
        if evidence is None and not last:
            return self._nothing
        if evidence is not None and self._on_evidence:
            self._on_evidence(evidence)
        due = frame_count(self._samples, self._rate) - self._frames
        f0_hz, salience = (column[:due] for column in self._decoder.push(evidence, last))
        self._frames += len(f0_hz)
        contours = _contours(f0_hz, salience, self._listener.levels_db.pop(len(f0_hz)))
        return contours, self._lanes.owners.pop(len(f0_hz)) if self._lanes else self._nothing[1]

    def by_voice(self, chains: Contours, owners: Owners) -> Contours:
        """Moves each frame of each chain to the column of the speaker who holds it."""
        if not self._settings.finds_speakers:
            return chains
        columns = np.zeros((3, len(owners), self._settings.voices + 1), np.float32)
        columns[2] = SILENCE_DB
        columns[:, np.arange(len(owners))[:, None], owners["voice"]] = chains
        return Contours(*columns[..., :-1].copy())  # the last column took what was NOBODY's


def _levels_db(frames: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.square(frames).sum(1) / frames.shape[1] + 1e-20))


def _contours(f0_hz: Floats, salience: Floats, level_db: Floats) -> Contours:
    """Voices that sound at once share the frame's level equally."""
    audible = level_db[:, None] > SILENCE_DB
    voiced = audible & (f0_hz > 0)
    sharing = np.maximum(voiced.sum(1, dtype=np.float32), 1)
    share_db = (level_db - 10 * np.log10(sharing))[:, None].repeat(f0_hz.shape[1], axis=1)
    return Contours(f0_hz * voiced, np.float32(0.51) * voiced + 0.49 * salience * audible, share_db)
