"""Joins the STFT, a source model and the Wiener stage into one stream from audio to stems."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Contours, Voice
from unbraid.dsp.separation.model import SourceModelSettings, Stream
from unbraid.dsp.separation.spatial import SpatialFilter
from unbraid.dsp.separation.wiener import Controls, wiener
from unbraid.dsp.stream.gatherer import Gatherer
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.stft import Analysis, OverlapAdd

_SYNTHESIS_FRAMES = 64  # at a time, so that the working arrays stay small


@dataclass(frozen=True)
class SplitterSettings:
    model: SourceModelSettings
    then: "SplitterSettings | None" = None  # splits the first stem again
    spatial: bool = False  # whether differences between channels count as evidence

    @property
    def stems(self) -> tuple[str, ...]:
        return (*self.then.stems, *self.model.stems[1:]) if self.then else self.model.stems

    @property
    def tracks_pitch(self) -> bool:
        return (self.then or self.model).tracks_pitch


class Splitter:
    """One stream. After n samples in, exactly n − latency are out, aligned with the input."""

    def __init__(
        self,
        settings: SplitterSettings,
        controls: Controls,
        rate: int,
        channels: int,
        known: tuple[Voice, ...] = (),
        on_contours: Callable[[Contours], None] | None = None,
    ) -> None:
        self._stft = stft = settings.model.stft(rate)
        self._model = settings.model.start(Stream(stft, channels, known, on_contours))
        self._controls, stems = controls, len(settings.model.stems)
        spatial = settings.spatial and channels > 1
        self._spatial = SpatialFilter(stft, stems, channels) if spatial else None
        self._analysis = Analysis(stft, channels)
        self._synthesis = OverlapAdd(stft, (stems - 1, channels))
        # What waits for the model is kept as samples and analysed again: a third of the memory.
        self._reanalysis = Analysis(stft, channels)
        silence = np.zeros((channels, 0), np.float32)
        self._gatherer = Gatherer(rate, channels, stft.hop)
        self._waiting, self._mixture = Queue(silence, -1), Queue(silence, -1)
        self._parts = Queue(np.zeros((stems - 1, channels, 0), np.float32), -1)
        self._own_latency = stft.latency + self._model.lookahead_frames * stft.hop
        self._then = settings.then and Splitter(
            settings.then, controls, rate, channels, known, on_contours
        )
        self._others = Queue(self._parts.peek(), -1)
        self._owed = 0
        self.latency: int = self._own_latency + (self._then.latency if self._then else 0)

    def push(self, block: Floats, last: bool = False) -> Floats:
        """(channels, samples) to (stems, channels, samples). The stems add up to the input."""
        self._owed += block.shape[1]
        if last:  # silence carries the end out of the window, and past a network's delay
            block = np.pad(block, ((0, 0), (0, 2 * (self._stft.size + self._stft.hop))))
        self._mixture.push(block)
        due = max(len(self._mixture) - (0 if last else self._own_latency), 0)
        if (audio := self._gatherer.push(block, urgent=due > len(self._parts))).size:
            self._separate(audio, last)
        stems = self._pop(min(due, len(self._parts)))
        if self._then:
            self._others.push(stems[1:])
            finer = self._then.push(stems[0], last)
            stems = np.concatenate([finer, self._others.pop(finer.shape[-1])])
        stems = stems[..., : self._owed]
        self._owed -= stems.shape[-1]
        return stems

    def _pop(self, count: int) -> Floats:
        """The last stem is what the others leave of the mixture."""
        parts, rest = self._parts.peek(count), self._mixture.peek(count)
        stems = np.empty((len(parts) + 1, *rest.shape), np.float32)
        stems[:-1] = parts
        for part in parts:
            rest = np.subtract(rest, part, out=stems[-1])
        self._parts.drop(count)
        self._mixture.drop(count)
        return stems

    def _separate(self, audio: Floats, last: bool) -> None:
        hop = self._stft.hop
        self._waiting.push(audio)
        variances = self._model.push(audio, self._analysis.push(audio), last)
        for start in range(0, variances.shape[1], _SYNTHESIS_FRAMES):
            part = np.ascontiguousarray(variances[:, start : start + _SYNTHESIS_FRAMES], np.float32)
            spectra = self._reanalysis.push(self._waiting.pop(part.shape[1] * hop))
            stems = wiener(spectra, part, self._controls, self._spatial)
            self._parts.push(self._synthesis.push(stems))
