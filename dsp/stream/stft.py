"""The short-time Fourier transform and its inverse, block by block."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from unbraid.dsp.arrays import Floats, Spectra, kernel
from unbraid.dsp.stream.framer import Framer


@dataclass(frozen=True)
class Stft:
    """Window, hop and latency in one place. Frame i ends with sample (i + 1) × hop − 1."""

    rate: int
    hop: int
    overlap: int  # hops in a window, 2 or more
    trim: int = 0  # samples at the start of a frame that are analysed but not synthesised

    @classmethod
    def near(cls, rate: int, hop_s: float, overlap: int, trim_hops: float = 0) -> "Stft":
        """With the longest hop up to `hop_s` that has a fast FFT.

        A bin is then about as wide in Hz at every rate, so a model reads the low bins of the
        input's own transform and its masks need no resampling.
        """
        hop = int(rate * hop_s + 1e-6)
        while pow(2 * 3 * 5 * 7 * 11, hop.bit_length(), hop):
            hop -= 1
        return cls(rate, hop, overlap, math.ceil(trim_hops * hop - 1e-6))

    @property
    def size(self) -> int:
        return self.hop * self.overlap

    @property
    def bins(self) -> int:
        return self.size // 2 + 1

    @property
    def bin_hz(self) -> float:
        return self.rate / self.size

    @property
    def latency(self) -> int:
        """Samples that analysis and overlap-add hold back between them, at most."""
        return self.size - self.trim - 1

    def centre(self, frame: int) -> float:
        """The sample that a frame is centred on."""
        return (frame + 1) * self.hop - self.size / 2

    @cached_property
    def window(self) -> Floats:
        """The root of a Hann window, for analysis."""
        return _sine(self.size)

    @cached_property
    def synthesis_window(self) -> Floats:
        """For what is left of a frame after `trim`. Overlapped, the two windows multiply to 1.

        A shorter one cuts the latency, while the analysis keeps its resolution in frequency.
        """
        window = np.pad(_sine(self.size - self.trim), (self.trim, 0))
        overlapped = (window * self.window).reshape(self.overlap, self.hop).sum(0)
        return np.asarray(window / np.tile(overlapped, self.overlap))[self.trim :]


def _sine(size: int) -> Floats:
    return np.sin(np.pi * np.arange(size) / size).astype(np.float32)


class Analysis:
    def __init__(self, stft: Stft, channels: int) -> None:
        self._framer = Framer(stft.size, stft.hop, stft.size - stft.hop, (channels,))
        self._window = stft.window

    def push(self, block: Floats) -> Spectra:
        """(channels, samples) to (channels, frames, bins)."""
        return rfft(self.frames(block))

    def frames(self, block: Floats) -> Floats:
        """What `push` transforms: (channels, frames, size), under the window."""
        return self._framer.push(block) * self._window


class OverlapAdd:
    """Undoes `Analysis`: its first output sample is the first that was analysed."""

    def __init__(self, stft: Stft, shape: tuple[int, ...]) -> None:
        self._stft, self._shape = stft, shape
        self._lead = len(stft.synthesis_window) - stft.hop
        self._open = np.zeros((math.prod(shape), self._lead), np.float32)

    def push(self, spectra: Spectra) -> Floats:
        """(*shape, frames, bins) to (*shape, samples)."""
        return self.add(irfft(spectra, self._stft.size), np.ones(spectra.shape[:-1], np.float32))

    def add(self, frames: Floats, gains: Floats) -> Floats:
        """As `push`, for frames that are samples already, times `gains` of (*shape, frames).

        `frames` may lack the first axis of `shape`, and then serves all along it.
        """
        stft, (rows, overhang), count = self._stft, self._open.shape, gains.shape[-1]
        sums = np.zeros((rows, count * stft.hop + overhang), np.float32)
        sums[:, :overhang] = self._open
        frames = frames.reshape(math.prod(frames.shape[:-2]), count, stft.size)
        _add(frames, gains.reshape(rows, count), stft.synthesis_window, stft.hop, sums)
        samples, self._open = sums[:, : count * stft.hop], sums[:, count * stft.hop :].copy()
        skip, self._lead = self._lead, max(self._lead - samples.shape[1], 0)
        return samples.reshape(*self._shape, samples.shape[1])[..., skip:]


@kernel
def _add(frames: Floats, gains: Floats, window: Floats, hop: int, sums: Floats) -> None:
    for row in range(len(gains)):
        for t in range(gains.shape[1]):
            frame, gain = frames[row % len(frames), t, -len(window) :], gains[row, t]
            span = sums[row, t * hop :]
            for n in range(len(window) if gain else 0):
                span[n] += gain * window[n] * frame[n]


def rfft(frames: Floats, size: int | None = None) -> Spectra:
    """scipy's FFT, which takes several frames at a time in SIMD lanes where numpy's takes one."""
    spectra: Spectra = scipy.fft.rfft(frames, size)
    return spectra


def irfft(spectra: Spectra, size: int) -> Floats:
    frames: Floats = scipy.fft.irfft(spectra, size)
    return frames
