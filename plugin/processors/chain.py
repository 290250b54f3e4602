"""A pedalboard chain in pure Python, which admits unbraid's processors beside native plugins."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.array_layout import Layout, as_samples
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError

_DRAIN_BLOCK = 4096
_LONGEST_DRAIN_S = 600


class Chain(list[Any]):
    """A list of plugins, run in order. It is called as they are, and may itself be one of them."""

    def __init__(self, plugins: Iterable[Any] = ()) -> None:
        super().__init__(plugins)
        for plugin in self:
            if not (hasattr(plugin, "process") and hasattr(plugin, "reset")):
                raise UnbraidError(
                    f"a Chain holds plugins and processors, and {plugin!r} is neither"
                )
        self._links: dict[int, _Link] | None = None
        self._layout, self._rate = Layout(1, None), 0.0

    def process(
        self,
        input_array: ArrayLike,
        sample_rate: float,
        buffer_size: int = 8192,
        reset: bool = True,
    ) -> Floats:
        samples = as_samples(input_array)
        if reset or self._links is None:
            self.reset()
        self._layout = Layout.of(samples.shape, None if self._links is None else self._layout)
        self._rate = sample_rate
        audio = self._through(self._layout.to_engine(samples), buffer_size, last=reset)
        return self._layout.from_engine(audio)

    __call__ = process

    def flush(self) -> Floats:
        """End the stream, and return what its members still held."""
        audio = np.zeros((self._layout.channels, 0), np.float32)
        if self._links is not None:
            audio = self._through(audio, _DRAIN_BLOCK, last=True)
        return self._layout.from_engine(audio)

    def reset(self) -> None:
        self._links = None
        for plugin in self:
            plugin.reset()

    def latency_samples(self, sample_rate: float) -> int:
        """The sum over the members that state their latency; pedalboard's built-ins do not."""
        return sum(
            plugin.latency_samples(sample_rate)
            if hasattr(plugin, "latency_samples")
            else getattr(plugin, "reported_latency_samples", 0)
            for plugin in self
        )

    def _through(self, audio: Floats, buffer_size: int, last: bool) -> Floats:
        if len({id(plugin) for plugin in self}) < len(self):
            raise UnbraidError("one plugin is in the Chain twice: make a second instance")
        before = self._links or {}
        links = {
            id(p): before.get(id(p)) or _Link(p, len(audio), self._rate, buffer_size) for p in self
        }
        self._links = None if last else links
        for link in links.values():
            audio = link.push(audio, last)
        return audio.copy()


class _Link:
    """One member's place in a stream."""

    def __init__(self, plugin: Any, channels: int, rate: float, buffer_size: int) -> None:
        self._plugin, self._rate, self._buffer_size = plugin, rate, buffer_size
        self._held = np.zeros((channels, 0), np.float32)
        self._owed = self._first_size = 0

    def push(self, audio: Floats, last: bool) -> Floats:
        if hasattr(self._plugin, "flush"):
            out = self._plugin.process(audio, self._rate, self._buffer_size, False)
            return np.concatenate([out, self._plugin.flush()], axis=1) if last else out
        if last and not (self._owed or self._first_size) and audio.shape[1] > len(audio):
            # A whole recording: some plugins, such as PitchShift, do better when they know that.
            return np.atleast_2d(self._plugin.process(audio, self._rate, self._buffer_size, True))
        self._owed += audio.shape[1]
        out = self._native(audio)
        if last:  # a native plugin has no flush: silence pushes out what it holds
            silence, tail = np.zeros((len(audio), _DRAIN_BLOCK), np.float32), [out]
            while sum(part.shape[1] for part in tail) < self._owed:
                if len(tail) * _DRAIN_BLOCK > _LONGEST_DRAIN_S * self._rate:
                    raise UnbraidError(f"{self._plugin!r} never returned the end of the audio")
                tail.append(self._native(silence))
            out = np.concatenate(tail, axis=1)[:, : self._owed]
        self._owed -= out.shape[1]
        return out

    def _native(self, audio: Floats) -> Floats:
        """pedalboard takes the shorter axis for channels, so tiny blocks wait for more."""
        audio = np.concatenate([self._held, audio], axis=1)
        if audio.shape[1] <= (len(audio) if len(audio) > 1 else 0):
            self._held = audio
            return audio[:, :0]
        self._held = audio[:, :0]
        # A block larger than the first would make pedalboard clear its filters.
        self._first_size = self._first_size or min(self._buffer_size, audio.shape[1])
        out: Floats = self._plugin.process(
            audio if len(audio) > 1 else audio[0], self._rate, self._first_size, False
        )
        return np.atleast_2d(out)
