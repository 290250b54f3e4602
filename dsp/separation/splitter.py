"""Joins the STFT, a source model and the Wiener stage into one stream from audio to stems."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Contours, Voice
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.separation.model import SourceModelSettings, Stream
from unbraid.dsp.separation.wiener.masking import Controls
from unbraid.dsp.separation.wiener.placement import placed_wiener
from unbraid.dsp.separation.wiener.spatial import SpatialFilter
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.stream.backlog import Backlog
from unbraid.dsp.stream.gatherer import Gatherer
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.stft import Analysis, OverlapAdd, rfft

# So much is worked on at a time, over all stems and channels, that the arrays stay small.
_MOST_FRAMES, _MOST_VALUES = 64, 1 << 21
_LEARN_EVERY = 4


@dataclass(frozen=True)
class SplitterSettings:
    model: SourceModelSettings
    then: "SplitterSettings | None" = None  # splits the first stem again
    spatial: bool = False  # whether differences between channels count as evidence

    @property
    def stems(self) -> tuple[str, ...]:
        if self.then is None:
            return self.model.stems
        return self.then.stems + (() if self.finds_speakers else self.model.stems[1:])

    @property
    def tracks_pitch(self) -> bool:
        return (self.then or self.model).tracks_pitch

    @property
    def pitch(self) -> TrackerSettings | None:
        """Those of the tracker that steers the masks."""
        return self.then.pitch if self.then else getattr(self.model, "pitch", None)

    @property
    def finds_speakers(self) -> bool:
        """If it does, the last stem is the background, and takes all that is nobody's voice."""
        return self.pitch is not None and self.pitch.finds_speakers

    def with_voices(self, voices: int) -> "SplitterSettings":
        """These settings for that many speakers, if they find speakers."""
        if self.pitch is None or not self.finds_speakers:
            return self
        if self.then:
            return replace(self, then=self.then.with_voices(voices))
        model = replace(self.model, pitch=replace(self.pitch, voices=voices))  # type: ignore[type-var]
        return replace(self, model=model)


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
        turns: tuple[Turn, ...] | None = None,
    ) -> None:
        self._stft = stft = settings.model.stft(rate)
        self._controls, stems = controls, len(settings.model.stems)
        spatial = settings.spatial and channels > 1
        self._places = Queue(np.zeros((stems, 0, channels), np.float32), 1)
        on_places = self._places.push if spatial else None
        stream = Stream(stft, channels, known, on_contours, turns, on_places)
        self._model, self._has_background = settings.model.start(stream), settings.finds_speakers
        self._spatial = SpatialFilter(stft, stems, channels) if spatial else None
        self._analysis = Analysis(stft, channels)
        self._synthesis = OverlapAdd(stft, (stems - 1, channels))
        # What waits for the model is kept as samples and analysed again: a third of the memory.
        self._reanalysis = Analysis(stft, channels)
        self._gatherer = Gatherer(rate, channels, stft.hop)
        self._waiting, self._mixture = Backlog((channels,), rate), Backlog((channels,), rate)
        self._parts = Backlog((stems - 1, channels), rate)
        self._own_latency = stft.latency + self._model.lookahead_frames * stft.hop
        self._then = settings.then and Splitter(
            settings.then, controls, rate, channels, known, on_contours, turns
        )
        self._others = Backlog((stems - 1, channels), rate)
        self._most_samples = _MOST_VALUES // (stems * channels)
        self._most_frames = min(max(self._most_samples // stft.size, 1), _MOST_FRAMES)
        self._owed = self._whole_frames = 0
        self.latency: int = self._own_latency + (self._then.latency if self._then else 0)

    def push(self, block: Floats, last: bool = False) -> Floats:
        """(channels, samples) to (stems, channels, samples). The stems add up to the input."""
        first, *more = self.pieces(block, last)
        return np.concatenate([first, *more], axis=-1) if more else first

    def pieces(self, block: Floats, last: bool = False) -> Iterator[Floats]:
        """What `push` returns, in one or more pieces. The end brings the whole latency at once."""
        self._owed += block.shape[1]
        if last:  # silence carries the end out of the window, and past a network's delay
            block = np.pad(block, ((0, 0), (0, 2 * (self._stft.size + self._stft.hop))))
        self._mixture.push(block)
        due = max(len(self._mixture) - (0 if last else self._own_latency), 0)
        if (audio := self._gatherer.push(block, urgent=due > len(self._parts))).size:
            self._separate(audio, last)
        ready = min(due, len(self._parts))
        for start in range(0, max(ready, 1), self._most_samples):
            count = min(self._most_samples, ready - start)
            for stems in self._split_again(self._pop(count), last and start + count == ready):
                kept = stems[..., : self._owed]
                self._owed -= kept.shape[-1]
                yield kept

    def _split_again(self, stems: Floats, last: bool) -> Iterator[Floats]:
        if not self._then:
            yield stems
            return
        self._others.push(stems[1:])
        for finer in self._then.pieces(stems[0], last):
            others = self._others.pop(finer.shape[-1])
            if self._has_background:
                finer[-1] += others.sum(0)
            yield finer if self._has_background else np.concatenate([finer, others])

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
        self._waiting.push(audio)
        for run in self._model.push(audio, self._analysis.push(audio), last):
            for start in range(0, run.shape[1], self._most_frames):
                variances = run[:, start : start + self._most_frames]
                count = variances.shape[1]
                frames = self._reanalysis.frames(self._waiting.pop(count * self._stft.hop))
                share_out = self._by_bins if run.shape[2] > 1 else self._by_frames
                self._parts.push(share_out(frames, variances, self._places.pop(count)))

    def _by_bins(self, frames: Floats, variances: Floats, places: Floats) -> Floats:
        stems = placed_wiener(rfft(frames), variances, places, self._controls, self._spatial)
        return self._synthesis.push(stems)

    def _by_frames(self, frames: Floats, variances: Floats, places: Floats) -> Floats:
        """Each stem takes a part of whole frames. A few are transformed, to learn their places."""
        if self._spatial:
            some = slice(-self._whole_frames % _LEARN_EVERY, None, _LEARN_EVERY)
            self._spatial.learn(rfft(frames[:, some]), variances[:, some])
            self._whole_frames += frames.shape[1]
        ones = np.ones((*frames.shape[:2], 1), np.complex64)
        gains = placed_wiener(ones, variances, places, self._controls, None)
        return self._synthesis.add(frames, gains[..., 0].real.copy())
