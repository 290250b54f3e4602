"""FFmpeg's meter of loudness and true peak (ITU-R BS.1770), and its limiter, block by block."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import av.filter
import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.mix.levels import SILENT_LUFS
from unbraid.files.audio.encoder import frame_of, layout_of
from unbraid.files.audio.reader import AudioReader

_LOWEST_LIMITER_RATE = 44_100  # below it, peaks between the samples are often much higher
_LOWEST_CEILING_DB = -24.0  # that the limiter takes
_STEEP = "filter_size=128:cutoff=0.99"  # so that resampling keeps the top of the band


class Loudness(NamedTuple):
    """Silence has −inf, and so has the loudness of less than 0.4 s."""

    lufs: float  # integrated
    peak_db: float  # dBTP


class Meter:
    """Its readings change with each tenth of a second that it is given.

    Attributes:
        momentary_lufs, short_term_lufs: of the last 0.4 s and 3 s.
        loudness: of all so far.
    """

    def __init__(self, rate: int, channels: int, channel_mask: int = 0) -> None:
        self._graph = _Graph(
            rate, layout_of(channels, channel_mask), "ebur128=metadata=1:peak=true"
        )
        self._tenth = np.zeros((channels, rate // 10), np.float32)
        self.momentary_lufs = self.short_term_lufs = -math.inf
        self.loudness = Loudness(-math.inf, -math.inf)

    def push(self, block: Floats) -> None:
        """(channels, samples)."""
        if found := [tags for frame in self._graph.push(block) if (tags := frame.metadata)]:
            *levels, peak = (float(found[-1][f"lavfi.r128.{k}"]) for k in (*"MSI", "true_peak"))
            self.momentary_lufs, self.short_term_lufs, lufs = (
                level if level > SILENT_LUFS else -math.inf for level in levels
            )
            self.loudness = Loudness(lufs, 20 * math.log10(peak) if peak else -math.inf)

    def finish(self) -> Loudness:
        """A peak in the last, unfinished tenth of a second counts too."""
        lufs = self.loudness.lufs
        self.push(self._tenth)
        return Loudness(lufs, self.loudness.peak_db)


def measure(path: Path, on_read: Callable[[float], object] = lambda _: None) -> Loudness:
    """Of its first sound track. `on_read` is told the share that has been read."""
    with AudioReader(path, 1) as reader:
        meter = Meter(reader.rate, reader.channels, reader.sound.channel_mask)
        for second, block in enumerate(reader.blocks(reader.rate)):
            on_read(min(second * reader.rate / (reader.frames or math.inf), 1))
            meter.push(block)
    return meter.finish()


class Limiter:
    """It looks 5 ms ahead, and holds that much back. What is under the ceiling keeps its level."""

    def __init__(self, rate: int, channels: int, ceiling_db: float) -> None:
        limit = 10 ** (max(ceiling_db, _LOWEST_CEILING_DB) / 20)
        filters = [f"alimiter=limit={limit}:attack=5:release=60:level=0:latency=1"]
        if (times := math.ceil(_LOWEST_LIMITER_RATE / rate)) > 1:
            filters = [f"aresample={times * rate}:{_STEEP}", *filters, f"aresample={rate}:{_STEEP}"]
        self._graph = _Graph(rate, layout_of(channels), *filters, "aformat=flt")
        self._silence, self._owed = np.zeros((channels, rate // 10), np.float32), 0

    def push(self, block: Floats) -> Floats:
        """(channels, samples), in and out."""
        channels = len(self._silence)
        ready = [frame.to_ndarray().reshape(-1, channels) for frame in self._graph.push(block)]
        out = np.concatenate([self._silence.T[:0], *ready]).T
        self._owed += block.shape[1] - out.shape[1]
        return out

    def flush(self) -> Floats:
        owed = self._owed
        return self.push(self._silence)[:, :owed]


class _Graph:
    """A row of FFmpeg's filters, each as "name=arguments"."""

    def __init__(self, rate: int, layout: str, *filters: str) -> None:
        self._rate, self._layout, self._done = rate, layout, 0
        self._graph = graph = av.filter.Graph()
        graph.threads = 1
        source = graph.add_abuffer(None, rate, "flt", layout, time_base=Fraction(1, rate))
        stages = [graph.add(*text.split("=", 1)) for text in (*filters, "abuffersink")]
        graph.link_nodes(source, *stages).configure()

    def push(self, block: Floats) -> Iterator[Any]:
        if block.size:
            self._graph.push(frame_of(block.T, self._rate, self._layout, self._done))
            self._done += block.shape[1]
        with suppress(BlockingIOError):  # which says that no more is ready
            while True:
                yield self._graph.pull()
