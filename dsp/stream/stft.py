"""The short-time Fourier transform and its inverse, block by block."""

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
        self._open = np.zeros((*shape, stft.overlap - 1, stft.hop), np.float32)
        self._lead = stft.size - stft.hop

    def push(self, spectra: Spectra) -> Floats:
        """(*shape, frames, bins) to (*shape, samples)."""
        *shape, frames, _ = spectra.shape
        hop, overlap = self._stft.hop, self._stft.overlap
        pieces = irfft(spectra, self._stft.size)
        pieces *= self._window
        hops = np.zeros((*shape, frames + overlap - 1, hop), np.float32)
        hops[..., : overlap - 1, :] = self._open
        for k in reversed(range(overlap)):  # oldest frame first, however the blocks were cut
            hops[..., k : k + frames, :] += pieces[..., k * hop : (k + 1) * hop]
        self._open = hops[..., frames:, :].copy()
        skip, self._lead = self._lead, max(self._lead - frames * hop, 0)
        return hops[..., :frames, :].reshape(*shape, frames * hop)[..., skip:]


def rfft(frames: Floats, size: int | None = None) -> Spectra:
    """scipy's FFT, which takes several frames at a time in SIMD lanes where numpy's takes one."""
    spectra: Spectra = scipy.fft.rfft(frames, size)
    return spectra


def irfft(spectra: Spectra, size: int) -> Floats:
    frames: Floats = scipy.fft.irfft(spectra, size)
    return frames
