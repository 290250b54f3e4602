"""Spectrograms for the timeline: of the whole, of a part, and of a close view."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.overview import ROWS_HZ, Overview
from unbraid.dsp.stream.resampler import Resampler
from unbraid.dsp.stream.stft import rfft
from unbraid.project.cache import AnalysisCache
from unbraid.ui.work.operation import Report

DB_PER_LEVEL = 0.5
CLOSE_S = 5.0  # a view that is no wider than this gets a close-up

_FLOOR_DB = -120
_CLOSE_RATE = 8000
_CLOSE_SIZE = 2048
_CLOSE_ROWS = 912  # twelve to a semitone
_CLOSE_COLUMNS = 1500
_PERIODS = 4.5  # in a window: the fewest that keep the harmonics apart


class Spectrogram(NamedTuple):
    levels: NDArray[np.uint8]  # (rows, columns), rising from the first to the last of ROWS_HZ
    start_s: float  # the left edge of the first column
    column_s: float

    @property
    def end_s(self) -> float:
        return float(self.start_s + self.levels.shape[1] * self.column_s)


def spectrogram_of(overview: Overview, start_s: float = 0) -> Spectrogram:
    return Spectrogram(_levels(overview.image_db()), start_s - 0.5 / FRAME_RATE, overview.column_s)


def part(cache: AnalysisCache, start_s: float, end_s: float, report: Report) -> Spectrogram:
    """A part of the recording, in finer columns than the picture of the whole has."""
    overview = Overview(cache.rate, cache.channels)
    for block in cache.blocks(round(start_s * cache.rate), round(end_s * cache.rate)):
        overview.push(block)
        report(None)
    return spectrogram_of(overview, start_s)


def close_up(
    cache: AnalysisCache, start_s: float, end_s: float, pitch_hz: float, report: Report
) -> Spectrogram:
    """With a column for about each pixel, and a window that suits a voice at `pitch_hz`.

    So short a window would blur each harmonic over several semitones. The power of each bin is
    therefore moved to its instantaneous frequency (reassignment, Auger and Flandrin 1995).
    """
    half = round(_PERIODS / 2 * _CLOSE_RATE / np.clip(pitch_hz, 60, 300))
    first = max(round((start_s - 0.1) * cache.rate), 0)
    audio = cache.read_audio(first, round((end_s + 0.1) * cache.rate))
    mono = Resampler(cache.rate, _CLOSE_RATE).push(Downmix(cache.rate, cache.channels).push(audio))
    hop = max(round((end_s - start_s) * _CLOSE_RATE / _CLOSE_COLUMNS), 1)
    begin = round((start_s - first / cache.rate) * _CLOSE_RATE)
    centres = begin + np.arange(0, (end_s - start_s) * _CLOSE_RATE + hop, hop, dtype=int)
    padded = np.pad(mono, (half, max(centres[-1] + half + 1 - len(mono), 0)))
    frames = padded[centres[:, None] + np.arange(2 * half + 1)]
    report(None)
    power = np.concatenate([_reassigned(frames[k : k + 256]) for k in range(0, len(frames), 256)])
    left_s = first / cache.rate + (begin - hop / 2) / _CLOSE_RATE
    return Spectrogram(_levels(10 * np.log10(power + 1e-13)), left_s, hop / _CLOSE_RATE)


def _reassigned(frames: Floats) -> Floats:
    """(frames, rows) of power, at about the level that an Overview gives a steady tone."""
    size = frames.shape[1]
    window = (np.hanning(size) * 4 / size).astype(np.float32)
    plain, sloped = (rfft(frames * w, _CLOSE_SIZE) for w in (window, np.gradient(window)))
    power = np.abs(plain) ** 2 + 1e-20
    bins_hz = np.fft.rfftfreq(_CLOSE_SIZE, 1 / _CLOSE_RATE)
    hz = bins_hz - (sloped * plain.conj()).imag / power * _CLOSE_RATE / (2 * np.pi)
    place = np.log(np.maximum(hz, 1) / ROWS_HZ[0]) / np.log(ROWS_HZ[-1] / ROWS_HZ[0])
    rows = np.clip(place * _CLOSE_ROWS, -1, _CLOSE_ROWS).astype(int) + 1
    cells = rows + (_CLOSE_ROWS + 2) * np.arange(len(frames))[:, None]
    sums = np.bincount(cells.ravel(), power.ravel(), len(frames) * (_CLOSE_ROWS + 2))
    image = sums.reshape(len(frames), -1)[:, 1:-1] * size / _CLOSE_SIZE
    for _ in range(4):  # a line one row thick would vanish when it is scaled to the screen
        image[:, 1:-1] = (image[:, :-2] + image[:, 1:-1] + image[:, 2:]) / 3
    return np.asarray(image, np.float32)


def _levels(image_db: Floats) -> NDArray[np.uint8]:
    levels = np.clip((image_db.T - _FLOOR_DB) / DB_PER_LEVEL, 0, 255)
    return np.asarray(levels, np.uint8, order="C")
