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

    @classmethod
    def near(cls, rate: int, hop_s: float, overlap: int) -> "Stft":
        """With the longest hop up to `hop_s` that has a fast FFT.

        A bin is then about as wide in Hz at every rate, so a model reads the low bins of the
        input's own transform and its masks need no resampling.
        """
        hop = int(rate * hop_s + 1e-6)
        while pow(2 * 3 * 5 * 7 * 11, hop.bit_length(), hop):
            hop -= 1
        return cls(rate, hop, overlap)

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
        return self.size - 1

    def centre(self, frame: int) -> float:
        """The sample that a frame is centred on."""
        return (frame + 1) * self.hop - self.size / 2

    @cached_property
    def window(self) -> Floats:
        """The root of a Hann window, used both ways."""
        return np.sin(np.pi * np.arange(self.size) / self.size).astype(np.float32)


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
        self._stft, self._window = stft, stft.window * np.float32(2 / stft.overlap)
        self._open = np.zeros((math.prod(shape), stft.size - stft.hop), np.float32)
        self._lead = stft.size - stft.hop

    def push(self, spectra: Spectra) -> Floats:
        """(*shape, frames, bins) to (*shape, samples)."""
        *shape, frames, _ = spectra.shape
        pieces = irfft(spectra, self._stft.size).reshape(len(self._open), frames, self._stft.size)
        samples = _overlap_add(pieces, self._window, self._open)
        skip, self._lead = self._lead, max(self._lead - samples.shape[1], 0)
        return samples.reshape(*shape, samples.shape[1])[..., skip:]


@kernel
def _overlap_add(pieces: Floats, window: Floats, unfinished: Floats) -> Floats:
    """(rows, frames, size) to (rows, frames × hop). What later frames add to stays `unfinished`."""
    rows, frames, size = pieces.shape
    overlap = unfinished.shape[1]
    hop = size - overlap
    out, sums = np.empty((rows, frames * hop), np.float32), np.zeros(size, np.float32)
    for row in range(rows):
        for t in range(frames):
            piece, done, rest = pieces[row, t], out[row, t * hop :], sums[hop:]
            for n in range(size):
                sums[n] = piece[n] * window[n]
            for n in range(overlap):
                sums[n] += unfinished[row, n]
            for n in range(hop):
                done[n] = sums[n]
            for n in range(overlap):
                unfinished[row, n] = rest[n]
    return out


def rfft(frames: Floats, size: int | None = None) -> Spectra:
    """scipy's FFT, which takes several frames at a time in SIMD lanes where numpy's takes one."""
    spectra: Spectra = scipy.fft.rfft(frames, size)
    return spectra


def irfft(spectra: Spectra, size: int) -> Floats:
    frames: Floats = scipy.fft.irfft(spectra, size)
    return frames
