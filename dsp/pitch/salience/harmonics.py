"""What the salience and timbre networks see: the spectrum, read at a candidate's harmonics.

Each frame becomes one row of a table: log spectra from a long and a short window, the
autocorrelation that each implies, and a few levels. A candidate's features are entries of that
row. Everything is relative to the frame's own peak or to the recent loudest frame, so the input's
level does not matter.
"""

import functools
import math

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Ints, Spectra, kernel, power_of, total
from unbraid.dsp.stream.stft import rfft

RATE = 16_000
HOP = 160
FRAME = 1024  # 64 ms resolves a low voice's harmonics; its middle half follows a fast glide

BINS_PER_OCTAVE = 36
BINS_PER_CELL = 3  # the network works on semitones
CELLS = 56
GRID_HZ = (47.2 * 2 ** (np.arange(CELLS * BINS_PER_CELL) / BINS_PER_OCTAVE)).astype(np.float32)
CELL_FEATURES = 32 * BINS_PER_CELL
FEATURE_SHAPE = CELLS, CELL_FEATURES

_LONG_BINS, _SHORT_BINS, _TOP_BANDS = 512, 256, 16  # two spectra up to 4 kHz, then bands
LONG_HZ = 4000 / _LONG_BINS
_LAGS = len(GRID_HZ) + 93  # an octave below the grid, and a twelfth above
_SHORT = _LONG_BINS
_TOP = _SHORT + _SHORT_BINS
_LEVELS = _TOP + _TOP_BANDS  # of the frame, its middle and its top
_PEAK = _LEVELS + 3  # the only absolute level, which no network sees
_LONG_LAGS = _PEAK + 1
_SHORT_LAGS = _LONG_LAGS + _LAGS
_BEYOND = _SHORT_LAGS + _LAGS  # stands for any harmonic above 4 kHz
TABLE_ENTRIES = _BEYOND + 1
SPECTRAL_ENTRIES = _LONG_LAGS  # the first ones: all that timbre and loudness are read from
_FFT_FRAMES = 48  # at a time, so that their spectra stay in the processor's cache
_MIDDLE_HOP = (FRAME - HOP) // 2
_TOP_BAND_BINS = _SHORT_BINS // _TOP_BANDS
_LOG_OFFSETS = np.where(np.arange(SPECTRAL_ENTRIES) < _LEVELS, 2, 1).astype(np.float32)
_RANGE = np.float32(1e-7)
_LEAST_PEAK_BITS = np.float32(1e-30).view(np.int32)
_PEAK_DECAY = 10 ** (-1.5 / 10 / 100)  # 1.5 dB a second
_DB_PER_UNIT = 10 / 0.3 / math.log(10)  # of the table's logarithms
_WINDOW_LOSS_DB = 9.0

_ON_HZ = np.expm1(np.linspace(np.log1p(90 / 600), np.log1p(3800 / 600), 40)).astype("f4") * 600
_FIRST_HARMONICS, _MOST_HARMONICS, _PITCH_CODES = 6, 100, 14
TIMBRE_FEATURES = len(_ON_HZ) * 2 + _TOP_BANDS + _FIRST_HARMONICS + _PITCH_CODES + 4


class Spectrum:
    """Makes the table. Its only memory is the level of the recent loudest frame."""

    def __init__(self) -> None:
        self._loudest = np.zeros(1)
        self._long = np.zeros((_FFT_FRAMES, 2 * FRAME), np.float32)  # half of each stays zero
        self._short = np.zeros((_FFT_FRAMES, FRAME), np.float32)

    def table(self, frames: Floats) -> Floats:
        """(frames, FRAME) to (frames, TABLE_ENTRIES)."""
        long_window, short_window, long_cosines, short_cosines = _constants()
        powers = np.empty((len(frames), SPECTRAL_ENTRIES), np.float32)
        roots = np.empty((len(frames), _TOP), np.float32)
        whole = np.empty(FRAME // 2 + 1, np.float32)
        frames, room = np.ascontiguousarray(frames), (whole, whole.view(np.int32))
        for start in range(0, len(frames), _FFT_FRAMES):
            part = frames[rows := slice(start, start + _FFT_FRAMES)]
            long, short = self._long[: len(part)], self._short[: len(part)]
            np.multiply(part, long_window, out=long[:, :FRAME])
            np.multiply(part[:, FRAME // 4 : -FRAME // 4], short_window, out=short[:, : FRAME // 2])
            _measure(part, rfft(long), rfft(short), self._loudest, *room, powers[rows], roots[rows])
        table = np.empty((len(frames), TABLE_ENTRIES), np.float32)
        np.log(powers, out=powers)
        powers *= 0.3
        np.add(powers, _LOG_OFFSETS, out=table[:, :SPECTRAL_ENTRIES])
        np.matmul(roots[:, :_SHORT], long_cosines, out=table[:, _LONG_LAGS:_SHORT_LAGS])
        np.matmul(roots[:, _SHORT:], short_cosines, out=table[:, _SHORT_LAGS:_BEYOND])
        table[:, _BEYOND] = -2
        return table

    def silence(self, count: int) -> Floats:
        """Passes over `count` frames of zeros, and returns the one row that they all have."""
        self._loudest *= _PEAK_DECAY ** (count - 1)
        return self.table(np.zeros((1, FRAME), np.float32))


def below_loudest_db(table: Floats) -> Floats:
    """How far each frame is below the recent loudest: 0 to 50 dB."""
    return (1 - table[:, _LEVELS]) * _DB_PER_UNIT


def levels_db(table: Floats, bins: int) -> tuple[Floats, Floats]:
    """The first `bins` of each long spectrum, and each frame's peak. A sine reads its dBFS."""
    peaks_db = (table[:, _PEAK] - 1) * _DB_PER_UNIT + _WINDOW_LOSS_DB
    return (table[:, :bins] - 2) * _DB_PER_UNIT + peaks_db[:, None], peaks_db


def cell_features(table: Floats, room: Floats | None = None) -> Floats:
    """(frames, CELLS, CELL_FEATURES), written to the start of `room` if that is given."""
    shape = len(table), *FEATURE_SHAPE
    features = np.empty(shape, np.float32) if room is None else room[: len(table)]
    _gather(table, _entries(), features.reshape(len(table), CELLS * CELL_FEATURES))
    return features


def timbre_features(table: Floats, frames: Ints, f0_hz: Floats) -> Floats:
    """(peaks, TIMBRE_FEATURES): each peak's envelope on and between harmonics, and its pitch."""
    features = np.empty((len(frames), TIMBRE_FEATURES), np.float32)
    on, between = np.empty((2, _MOST_HARMONICS), np.float32)
    _envelopes(table, frames, f0_hz, _ON_HZ, on, between, features)
    return features


@functools.cache
def _constants() -> tuple[Floats, ...]:
    periods_s = 2 / GRID_HZ[0] * 2 ** (-np.arange(_LAGS) / BINS_PER_OCTAVE)
    windows = [np.sin(np.pi * np.arange(n) / n) ** 2 / n for n in (FRAME, FRAME // 2)]
    cosines = []
    for bins in (_LONG_BINS, _SHORT_BINS):
        hz = np.arange(bins)[:, None] * 4000 / bins
        taper = np.cos(np.pi / 2 * hz / 4000) * np.minimum(hz / 60, 1)
        cosines.append(np.cos(2 * np.pi * hz * periods_s) * taper)
    return tuple(array.astype(np.float32) for array in (*windows, *cosines))


@functools.cache
def _entries() -> Ints:
    """For each pitch of the grid, the 32 entries of the table that describe it."""

    def at(harmonics: tuple[float, ...], start: int, bins: int) -> Doubles:
        index = np.rint(np.outer(GRID_HZ, harmonics) * bins / 4000)
        return np.where(index < bins, start + index, _BEYOND)

    def lags(periods: tuple[float, ...], start: int) -> Doubles:
        shifts = np.rint(BINS_PER_OCTAVE * (1 - np.log2(periods)))
        return np.asarray(start + np.add.outer(np.arange(len(GRID_HZ)), shifts))

    columns = (
        at((0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9, 10), 0, _LONG_BINS),
        at((1, 1.5, 2, 2.5, 3, 4, 5, 6), _SHORT, _SHORT_BINS),
        lags((2, 1, 1 / 2, 1 / 3), _LONG_LAGS),
        lags((2, 1, 1 / 2), _SHORT_LAGS),
        _LEVELS + np.arange(len(GRID_HZ))[:, None] % 3,
    )
    return np.concatenate(columns, axis=1).astype(np.int32).ravel()


@kernel
def _measure(
    frames: Floats,
    long: Spectra,
    short: Spectra,
    loudest: Doubles,
    whole: Floats,
    bits: Ints,
    powers: Floats,
    roots: Floats,
) -> None:
    """Fills in the spectral entries, before their logarithm, and both spectra flattened.

    `whole` is room for a short spectrum, and `bits` is the same memory as whole numbers. Those
    sort as the powers do, and their maximum vectorises.
    """
    for t in range(len(powers)):
        row = powers[t]
        for k in range(len(whole)):
            whole[k] = power_of(short[t, k])
        highest = _LEAST_PEAK_BITS
        for k in range(2, len(bits)):
            highest = bits[k] if bits[k] > highest else highest
        bits[-1] = highest  # no band has the last bin
        peak = whole[-1]
        scale = np.float32(1) / peak
        for k in range(_LONG_BINS):
            row[k] = min(power_of(long[t, k]) * scale, np.float32(900)) + _RANGE
        for k in range(_SHORT_BINS):
            row[_SHORT + k] = min(whole[k] * scale, np.float32(900)) + _RANGE
        for k in range(_TOP_BANDS):
            start = _SHORT_BINS + k * _TOP_BAND_BINS
            band = total(whole[start : start + _TOP_BAND_BINS])
            row[_TOP + k] = band * scale / _TOP_BAND_BINS + _RANGE
        low = total(row[_SHORT + 2 : _SHORT + _SHORT_BINS // 2])
        power = np.float64(peak) * low
        loudest[0] = max(loudest[0] * _PEAK_DECAY, power)
        row[_LEVELS] = power / loudest[0] + 1e-5
        row[_LEVELS + 1] = (
            min(_variance(frames[t, _MIDDLE_HOP : _MIDDLE_HOP + HOP]) / power, 30.0) + 1e-2
        )
        row[_LEVELS + 2] = total(row[_TOP:_LEVELS]) / low + 1e-3
        row[_PEAK] = peak
        _flatten(row[:_SHORT], roots[t, :_SHORT])
        _flatten(row[_SHORT:_TOP], roots[t, _SHORT:])


@kernel
def _variance(values: Floats) -> np.float32:
    count, square = np.float32(len(values)), np.float32(0)
    mean = total(values) / count
    for n in range(len(values)):
        square += (values[n] - mean) * (values[n] - mean)
    return square / count


@kernel
def _flatten(powers: Floats, roots: Floats) -> None:
    """Fourth roots with a constant sum, so that no one formant decides the autocorrelation."""
    for k in range(len(roots)):
        roots[k] = math.sqrt(math.sqrt(powers[k]))
    scale = np.float32(5) / total(roots)
    for k in range(len(roots)):
        roots[k] *= scale


@kernel
def _gather(table: Floats, entries: Ints, out: Floats) -> None:
    for t in range(len(table)):
        row, features = table[t], out[t]
        for k in range(len(entries)):
            features[k] = row[np.uint32(entries[k])]


@kernel
def _envelopes(
    table: Floats,
    frames: Ints,
    f0_hz: Floats,
    at_hz: Floats,
    on: Floats,
    between: Floats,
    out: Floats,
) -> None:
    """`on` and `between` are room for the levels of one peak's harmonics."""
    points = len(at_hz)
    for n in range(len(out)):
        features, row, f0 = out[n], table[frames[n]], f0_hz[n]
        count = max(min(int(3950 / f0), len(on)), 1)
        for h in range(count):
            k = min(int((h + 1) * f0 / LONG_HZ + 0.5), _LONG_BINS - 2)
            on[h] = (max(max(row[k - 1], row[k]), row[k + 1]) + row[_SHORT + k // 2]) / 2
            between[h] = row[min(int((h + 0.5) * f0 / LONG_HZ + 0.5), _LONG_BINS - 1)] - on[h]
        lowest = min(count, 5)
        own = total(on[:lowest]) / lowest
        for p in range(points):
            place = min(max(at_hz[p] / f0 - 1, 0.0), count - 1.0)
            h = int(place)
            above, share = min(h + 1, count - 1), place - h
            features[p] = on[h] + share * (on[above] - on[h]) - own + 0.7
            features[points + p] = between[h] + share * (between[above] - between[h]) + 0.5
        at = 2 * points
        for k in range(_TOP_BANDS):
            features[at + k] = (row[_TOP + k] - own + 2) / 2
        at += _TOP_BANDS
        for h in range(_FIRST_HARMONICS):
            features[at + h] = 2 * (on[min(h, count - 1)] - own)
        at += _FIRST_HARMONICS
        octaves = math.log2(f0 / 160)
        for k in range(_PITCH_CODES):
            features[at + k] = max(0.0, 2 - abs(8 * octaves - 2 * k + 11))
        features[-4], features[-3] = 2 * octaves, own - 1
        features[-2], features[-1] = row[_LEVELS], row[_LEVELS + 1]
