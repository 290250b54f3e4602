"""The processor that follows each voice's pitch."""

import os
import warnings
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
from unbraid.dsp.pitch.notes.bands import BANDS, BandMeter
from unbraid.dsp.pitch.notes.compass import Compass
from unbraid.dsp.pitch.salience.front_end import SalienceSettings
from unbraid.dsp.pitch.salience.wide_range import WideRangeSettings
from unbraid.dsp.pitch.tracker import Tracker
from unbraid.dsp.stream.queue import Queue
from unbraid.processors.processor import Processor, VoiceSource
from unbraid.processors.speakers import TurnsSource
from unbraid.tracks.collector import Collector
from unbraid.tracks.tracks import Tracks

_PROBED_S = 10  # at a time


def range_warning(compass: Compass, values: dict[str, Value]) -> str | None:
    """With `voice_only`, what lies below the range is taken for the bass, and is no loss."""
    min_hz = 0 if values["voice_only"] else float(values["min_hz"])
    return compass.warning(min_hz, float(values["max_hz"]))


class PitchTracker(Processor):
    """Tracks the pitch of each voice, and passes the audio on unchanged.

    In a stream the audio waits for its pitch: once a sample is out, so is every frame up to it.

    Args:
        preset: a name from `unbraid presets`, or the path of a preset file.
        voices: models from `learn_voice`, or their files. The first is voice 1.
        turns: who talks when, or a file that says so, for the preset `speakers`.
        **parameters: `sensitivity`, `min_hz`, `max_hz`, and the settings for notes and MIDI. A
            range beyond 50 to 1100 Hz must be set before a stream starts.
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
        return self._collector.tracks(self._note_values)

    def track(self, input_array: ArrayLike, sample_rate: float) -> Tracks:
        """The tracks of a whole recording. It warns if there is clear pitch outside the range."""
        heard = self.process(input_array, sample_rate)
        self.flush()  # so that a stream after this one does not take it for its first block
        audio, rate = self._layout.to_engine(heard), round(sample_rate)
        compass = Compass(rate, len(audio))
        for start in range(0, audio.shape[1], _PROBED_S * rate):
            compass.push(audio[:, start : start + _PROBED_S * rate])
        if problem := range_warning(compass, self._values):
            warnings.warn(problem, stacklevel=2)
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

    def new_tracks(self, keep: bool = True) -> Tracks:
        """`new_frames` as Tracks, which hold all that notes are found from."""
        return self._collector.unread_tracks(keep, self._note_values)

    def latency_samples(self, sample_rate: float) -> int:
        return self._new_tracker(check_stream(sample_rate), 1).latency

    def reset(self) -> None:
        super().reset()
        self._collector = Collector(self.voice_count, self._speakers())

    @property
    def _note_values(self) -> dict[str, Value]:
        return {p.name: self._values[p.name] for p in NOTES}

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
        # The spectrum tells of a voice's syllables only where no other voice is expected.
        self._meter = BandMeter(rate, channels) if self._settings.voices == 1 else None
        self._bands = Queue(np.zeros((0, BANDS), np.int8))

    def _new_tracker(self, rate: int, channels: int) -> Tracker:
        self._search.known = self._speakers()
        self._search.turns = self.turns.turns if self.turns else None
        settings = replace(self._settings, voices=self.voice_count)
        if isinstance(settings.front_end, SalienceSettings):
            settings = replace(settings, front_end=WideRangeSettings(settings.front_end))
        return Tracker(settings, self._search, rate, channels)

    def _push(self, block: Floats, last: bool) -> Floats:
        contours, bands_db = self._tracker.push(block, last), None
        if self._meter:
            self._bands.push(self._meter.push(block, last))
            bands_db = self._bands.pop(len(contours.f0_hz))
        self._collector.add(contours, bands_db)
        self._waiting.push(block)
        held = 0 if last else self._tracker.latency
        return self._waiting.pop(max(len(self._waiting) - held, 0))

    def _nothing(self, channels: int) -> Floats:
        return np.zeros((channels, 0), np.float32)
