"""The processor that follows each voice's pitch."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.limits import check_stream
from unbraid.base.parameters import NOTES, PITCH, Value
from unbraid.config.preset import DEFAULTS, load
from unbraid.config.settings import tracker_settings
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Contours, Search
from unbraid.dsp.pitch.tracker import Tracker
from unbraid.dsp.stream.queue import Queue
from unbraid.processors.processor import Processor, VoiceSource
from unbraid.processors.speakers import TurnsSource
from unbraid.tracks.collector import Collector
from unbraid.tracks.tracks import Tracks


class PitchTracker(Processor):
    """Tracks the pitch of each voice, and passes the audio on unchanged.

    In a stream the audio waits for its pitch: once a sample is out, so is every frame up to it.

    Args:
        preset: a name from `unbraid presets`, or the path of a preset file.
        voices: models from `learn_voice`, or their files. The first is voice 1.
        turns: who talks when, or a file that says so, for the preset `speakers`.
        **parameters: `sensitivity`, `min_hz`, `max_hz`, and the settings for notes and MIDI.
    """

    def __init__(
        self,
        preset: str | os.PathLike[str] = DEFAULTS["pitch"],
        *,
        voices: Sequence[VoiceSource] | VoiceSource = (),
        turns: TurnsSource | None = None,
        **parameters: object,
    ) -> None:
        loaded = load("pitch", preset)
        self._settings = tracker_settings(loaded)
        self._search = Search(self._settings.chains)
        super().__init__(loaded, PITCH, parameters, self._settings, voices, turns)
        self.reset()

    @property
    def tracks(self) -> Tracks:
        """All that has been found since the last reset, with the present note settings."""
        return self._collector.tracks({p.name: self._values[p.name] for p in NOTES})

    def track(self, input_array: ArrayLike, sample_rate: float) -> Tracks:
        """The tracks of a whole recording."""
        self.process(input_array, sample_rate)
        self.flush()  # so that a stream after this one does not take it for its first block
        return self.tracks

    def listen(self, input_array: ArrayLike, sample_rate: float) -> None:
        """Track the next block of a stream, and keep none of its audio. `flush` ends it."""
        self.process(input_array, sample_rate, reset=False)
        self._waiting.drop(len(self._waiting))

    def new_frames(self, keep: bool = True) -> Contours:
        """The frames finished since the last call, for following a stream as it runs.

        With `keep=False` they leave `tracks`, so that an endless stream takes no more memory.
        """
        return self._collector.unread(keep)

    def latency_samples(self, sample_rate: float) -> int:
        return self._new_tracker(check_stream(sample_rate), 1).latency

    def reset(self) -> None:
        super().reset()
        self._collector = Collector(self.voice_count, self._speakers())

    def _apply(self, values: dict[str, Value]) -> None:
        min_hz, max_hz = float(values["min_hz"]), float(values["max_hz"])
        if min_hz >= max_hz:
            raise UnbraidError(f"min_hz ({min_hz:g}) must be below max_hz ({max_hz:g})")
        self._search.min_hz, self._search.max_hz = min_hz, max_hz
        self._search.sensitivity = float(values["sensitivity"])

    def _start(self, rate: int, channels: int) -> None:
        self._collector = Collector(self.voice_count, self._speakers(), self._collector)
        self._tracker = self._new_tracker(rate, channels)
        self._waiting = Queue(self._nothing(channels), axis=-1)

    def _new_tracker(self, rate: int, channels: int) -> Tracker:
        self._search.known = self._speakers()
        self._search.turns = self.turns.turns if self.turns else None
        settings = replace(self._settings, voices=self.voice_count)
        return Tracker(settings, self._search, rate, channels)

    def _push(self, block: Floats, last: bool) -> Floats:
        self._collector.add(self._tracker.push(block, last))
        self._waiting.push(block)
        held = 0 if last else self._tracker.latency
        return self._waiting.pop(max(len(self._waiting) - held, 0))

    def _nothing(self, channels: int) -> Floats:
        return np.zeros((channels, 0), np.float32)
