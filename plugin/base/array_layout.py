"""pedalboard's array layouts, to and from the engine's (channels, samples)."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.limits import MOST_CHANNELS, check_stream
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError

_LOUDEST = 1e6  # far above any audio, and low enough for its powers to stay within float32


@dataclass(frozen=True)
class Layout:
    channels: int
    channel_axis: int | None  # None for a one-dimensional array

    @classmethod
    def of(cls, shape: tuple[int, ...], before: "Layout | None" = None) -> "Layout":
        """The layout from `before`, if it fits. Otherwise channels first, if that is possible."""
        if len(shape) == 1:
            return cls(1, None)
        if len(shape) != 2:
            raise UnbraidError(f"audio must be (samples,) or (channels, samples), not {shape}")
        if (
            before
            and before.channel_axis is not None
            and shape[before.channel_axis] == before.channels
        ):
            return before
        axis = int(shape[0] == 0 or shape[0] > max(MOST_CHANNELS, shape[1]))
        return cls(shape[axis], axis)

    def to_engine(self, audio: Floats) -> Floats:
        return audio.T if self.channel_axis == 1 else np.atleast_2d(audio)

    def from_engine(self, audio: Floats) -> Floats:
        if self.channel_axis is None:
            return audio.reshape(-1)
        return np.ascontiguousarray(audio.T if self.channel_axis else audio)


def as_samples(audio: ArrayLike) -> Floats:
    """float32, with anything that is not a sample turned to silence."""
    array = np.asarray(audio)
    if array.dtype.kind != "f":
        raise UnbraidError(f"audio must be floating point, from -1 to 1, not {array.dtype}")
    # Comparisons with NaN are false, so this also finds NaN.
    if array.size and not -_LOUDEST <= float(array.min()) <= float(array.max()) <= _LOUDEST:
        warnings.warn(
            "the audio holds NaN, infinity or absurd values, which are treated as silence",
            RuntimeWarning,
            stacklevel=4,
        )
        array = np.where(np.abs(array) <= np.float32(_LOUDEST), array, 0)
    return array.astype(np.float32, copy=False)


def blocks_of(audio: ArrayLike, sample_rate: float) -> Iterator[Floats]:
    """An array in any layout, as (channels, samples) blocks of a second. There is always one."""
    samples = as_samples(audio)
    layout = Layout.of(samples.shape)
    rate, whole = check_stream(sample_rate, layout.channels), layout.to_engine(samples)
    return (whole[:, start : start + rate] for start in range(0, max(whole.shape[1], 1), rate))
