"""The processor that splits a recording into stems."""

import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext

import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.limits import check_stream
from unbraid.base.parameters import Value, for_stems, gain_factor
from unbraid.config.preset import DEFAULTS, load
from unbraid.config.settings import splitter_settings
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Contours, frame_count
from unbraid.dsp.second_core import one_core
from unbraid.dsp.separation.splitter import Splitter
from unbraid.dsp.separation.wiener.masking import Controls
from unbraid.dsp.stream.fader import Fader
from unbraid.processors.processor import Processor, VoiceSource
from unbraid.processors.speakers import TurnsSource
from unbraid.tracks.collector import Collector
from unbraid.tracks.tracks import Tracks


class Separator(Processor):
    """Splits audio into stems, and returns their remix.

    Args:
        preset: a name from `unbraid presets`, or the path of a preset file.
        voices: models from `learn_voice`, or their files, for the presets that split voices.
        turns: who talks when, or a file that says so, for the preset `speakers`.
        **parameters: a gain for each stem (`speech_db`, `music_db`), `limit_db` and `balance`. A
            person whom the voices or the turns name takes a gain by that name, as in `ana_db`.

    Attributes:
        keeps_tracks: set it to False before a stream starts if `tracks` are not wanted. The stems
            are the same, and `speakers` then takes much less time. A copy does not inherit it.
    """

    keeps_tracks = True

    def __init__(
        self,
        preset: str | os.PathLike[str] = DEFAULTS["stems"],
        *,
        voices: Sequence[VoiceSource] | VoiceSource = (),
        turns: TurnsSource | None = None,
        **parameters: object,
    ) -> None:
        loaded = load("stems", preset)
        self._settings, self._controls = splitter_settings(loaded), Controls()
        self._collector: Collector | None = None
        self._fader: Fader | None = None
        declared = for_stems(self._settings.stems)
        super().__init__(loaded, declared, parameters, self._settings.pitch, voices, turns)

    @property
    def stem_names(self) -> tuple[str, ...]:
        return self._settings.with_voices(self.voice_count).stems

    @property
    def tracks_pitch(self) -> bool:
        """Whether pitch tracks steer this preset's masks, so that `tracks` has them."""
        return self._settings.tracks_pitch

    @property
    def tracks(self) -> Tracks | None:
        """The pitch tracks that steered the masks so far; None if this preset uses none."""
        return self._collector.tracks() if self._collector else None

    def new_frames(self, keep: bool = True) -> Contours | None:
        """As `PitchTracker.new_frames`; None if this preset uses no pitch tracks."""
        return self._collector.unread(keep) if self._collector else None

    def stems(
        self,
        input_array: ArrayLike,
        sample_rate: float,
        buffer_size: int = 8192,
        reset: bool = True,
    ) -> dict[str, Floats]:
        """Like `process`, but each stem apart and before its gain. They add up to the input."""
        return self._named(self._run(input_array, sample_rate, buffer_size, reset))

    def flush_stems(self) -> dict[str, Floats]:
        """Like `flush`, for a stream of `stems`."""
        return self._named(self._finish())

    def drain_stems(self) -> Iterator[dict[str, Floats]]:
        """Like `flush_stems`, in pieces: with many channels, the whole latency is a lot to hold."""
        if self._rate:
            self._end_tracks()
            pieces = self._splitter.pieces(np.zeros((self._layout.channels, 0), np.float32), True)
            self._rate = 0
            del self._splitter
            yield from (self._named(self._replay.unreturned(piece)) for piece in pieces)

    def remix(self, stems: dict[str, Floats]) -> Floats:
        """What `process` would have returned for the block that `stems` has just returned."""
        parts = np.stack([self._layout.to_engine(stems[name]) for name in self.stem_names])
        return self._layout.from_engine(self._mixed(parts))

    def gains(self) -> dict[str, float]:
        """Each stem's gain as a factor."""
        return {stem: gain_factor(self._values[f"{stem}_db"]) for stem in self.stem_names}

    def latency_samples(self, sample_rate: float) -> int:
        return self._new_splitter(check_stream(sample_rate), 1).latency

    def reset(self) -> None:
        super().reset()
        self._collector = self._fader = None

    def _apply(self, values: dict[str, Value]) -> None:
        self._controls.limit_db = float(values["limit_db"])
        self._controls.balance = float(values["balance"])

    def _start(self, rate: int, channels: int) -> None:
        earlier, self._collector = self._collector, None
        if self.tracks_pitch and self.keeps_tracks:
            self._collector = Collector(self.voice_count, self._speakers(), earlier)
        self._splitter = self._new_splitter(rate, channels)
        self._fader, self._samples = Fader(rate), 0

    def _new_splitter(self, rate: int, channels: int) -> Splitter:
        settings, turns = self._settings.with_voices(self.voice_count), self.turns
        on_contours = self._collector.add if self._collector else None
        known = self._speakers(), on_contours, turns.turns if turns else None
        # With two splitters in a row, a second core costs much memory and gains little.
        with one_core() if settings.then else nullcontext():
            return Splitter(settings, self._controls, rate, channels, *known)

    def _push(self, block: Floats, last: bool) -> Floats:
        self._samples += block.shape[1]
        if last:
            self._end_tracks()
        stems = self._splitter.push(block, last)
        if last:
            del self._splitter  # its look-ahead can be tens of megabytes
        return stems

    def _end_tracks(self) -> None:
        if self._collector:
            self._collector.end_at(frame_count(self._samples, self._rate))

    def _nothing(self, channels: int) -> Floats:
        return np.zeros((len(self.stem_names), channels, 0), np.float32)

    def _mixed(self, result: Floats) -> Floats:
        return (self._fader or Fader(1)).mix(result, tuple(self.gains().values()))

    def _named(self, stems: Floats) -> dict[str, Floats]:
        return dict(zip(self.stem_names, map(self._layout.from_engine, stems), strict=True))
