"""pedalboard's array layouts, to and from the engine's (channels, samples)."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from unbraid.base.limits import MOST_CHANNELS, check_stream
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError

_LOUDEST = 1e6  # far above any audio, and low enough for its powers to stay within float32
_SUSPECT, _WILD = 8.0, 50.0  # a wild sample is so far over full scale, and over its neighbours
_SPAN, _MOST_WILD = 32, 3  # in so many samples, so many may be wild

DAMAGE = "NaN, infinity or absurd values"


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
    if (mended := without_damage(array)) is not array:
        warnings.warn(
            f"the audio holds {DAMAGE}, which are treated as silence", RuntimeWarning, stacklevel=4
        )
    return mended.astype(np.float32, copy=False)


def without_damage(audio: Floats) -> Floats:
    """The same array, or a copy with silence for whatever cannot be a sample.

    Loud audio is not damage, since some programs write floats at the scale of integers. But a
    sample that is far over full scale, and far over all around it, would deafen every later stage.
    """
    # Comparisons with NaN are false, so this also finds NaN.
    if not audio.size or -_SUSPECT <= float(audio.min()) <= float(audio.max()) <= _SUSPECT:
        return audio
    sizes = np.abs(np.moveaxis(audio, time := int(np.argmax(audio.shape)), 0), dtype=np.float64)
    possible = sizes <= _LOUDEST
    each = np.where(possible, sizes, 0).reshape(len(sizes), -1).max(1)
    spans = np.pad(each, (_SPAN, _SPAN + -len(each) % _SPAN)).reshape(-1, _SPAN)
    usual = sliding_window_view(np.sort(spans)[:, -_MOST_WILD - 1], 3).max(1).repeat(_SPAN)
    limits = np.maximum(_WILD * usual[: len(each)], _SUSPECT)
    sound = possible & (limits >= sizes.T).T
    return audio if sound.all() else np.where(np.moveaxis(sound, 0, time), audio, 0)


def blocks_of(audio: ArrayLike, sample_rate: float) -> Iterator[Floats]:
    """An array in any layout, as (channels, samples) blocks of a second. There is always one."""
    samples = as_samples(audio)
    layout = Layout.of(samples.shape)
    rate, whole = check_stream(sample_rate, layout.channels), layout.to_engine(samples)
    return (whole[:, start : start + rate] for start in range(0, max(whole.shape[1], 1), rate))
