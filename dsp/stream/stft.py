"""The short-time Fourier transform and its inverse, block by block."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from unbraid.dsp.arrays import Floats, Spectra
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
        return rfft(self._framer.push(block) * self._window)


class OverlapAdd:
    """Undoes `Analysis`: its first output sample is the first that was analysed."""

    def __init__(self, stft: Stft, shape: tuple[int, ...]) -> None:
        self._stft, self._window = stft, stft.synthesis_window
        self._lead = len(self._window) - stft.hop
        self._open = np.zeros((math.prod(shape), self._lead), np.float32)

    def push(self, spectra: Spectra) -> Floats:
        """(*shape, frames, bins) to (*shape, samples)."""
        *shape, frames, _ = spectra.shape
        pieces = irfft(spectra, self._stft.size).reshape(len(self._open), frames, self._stft.size)
        pieces = pieces[..., self._stft.trim :]
        samples = self._add(np.multiply(pieces, self._window, out=pieces))
        skip, self._lead = self._lead, max(self._lead - samples.shape[1], 0)
        return samples.reshape(*shape, samples.shape[1])[..., skip:]

    def _add(self, pieces: Floats) -> Floats:
        """(rows, frames, size) to (rows, frames × hop). What later frames add to stays open."""
        (rows, frames, size), hop = pieces.shape, self._stft.hop
        sums = np.zeros((rows, frames + self._stft.overlap - 1, hop), np.float32)
        samples = sums.reshape(rows, sums.shape[1] * hop)
        samples[:, : size - hop] = self._open
        for hops in reversed(range(math.ceil(size / hop))):  # the oldest frame first, in any block
            part = pieces[..., hops * hop : (hops + 1) * hop]
            sums[:, hops : hops + frames, : part.shape[2]] += part
        self._open = samples[:, frames * hop :][:, : size - hop].copy()
        return samples[:, : frames * hop]


def rfft(frames: Floats, size: int | None = None) -> Spectra:
    """scipy's FFT, which takes several frames at a time in SIMD lanes where numpy's takes one."""
    spectra: Spectra = scipy.fft.rfft(frames, size)
    return spectra


def irfft(spectra: Spectra, size: int) -> Floats:
    frames: Floats = scipy.fft.irfft(spectra, size)
    return frames
