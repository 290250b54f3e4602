"""Music that has played before says what is playing under the speech now.

A bed is usually a loop, and much other music is built of samples that come round again. Every
0.8 s the latest music is sought in what is remembered. The frames that follow each match are then
a second estimate of the music, phase and all. Estimates are averaged by their precisions, and the
result is remembered with its own variance. So music that was heard alone counts most, and a loop
that was never heard alone grows cleaner each time round.

Only music is remembered, so speech that is played twice stays speech.
"""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Floats, Spectra, kernel, power_of, scaled, times, total
from unbraid.dsp.separation.networks.features import BINS, HOP_S, OVERLAP
from unbraid.dsp.separation.speech.music import NO_MUSIC
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.stft import OverlapAdd, Stft, irfft, rfft

_FINE = Stft(16_000, 2 * BINS // OVERLAP, OVERLAP)  # the bins that the networks hear
_COARSE = Stft(2000, _FINE.hop // 8, OVERLAP)  # and the lowest eighth, for the search
_STEP_FRAMES = 50  # between searches
_QUERY_FRAMES = 100
_NEAREST_FRAMES = _STEP_FRAMES + 2 * OVERLAP  # anything nearer is not remembered in time
_SEARCH_SAMPLES = 1 << 14  # in one transform; several short ones are far quicker than one long one
_MATCHES = 3
_LEAST_MATCH = 0.3  # a correlation
_BAND_BINS = 16
_BANDS = BINS // _BAND_BINS
_KEEP = np.float32(0.9)  # of each band's mismatch, from one frame to the next
_OVERCONFIDENCE = np.float32(0.25)  # a mask of 1 may still hide this share of music
_WARINESS = np.float32(4)  # how far a remembered bin must exceed its variance to be compared
_MOST_GAIN = np.float32(4)
_LEAST_ERROR = 0.003
_SHIFTS = np.arange(-96, 97) / 16  # in samples: the corrections that are tried on a coarse lag
_ONE, _TINY = np.float32(1), np.float32(1e-30)


class Loops:
    def __init__(self, memory_s: float) -> None:
        self._memory = round(memory_s / HOP_S) + _QUERY_FRAMES
        self._fine, self._coarse = _Recording(_FINE), _Recording(_COARSE)
        self._variances = Queue(np.zeros((0, BINS), np.float32))  # of the remembered music
        self._recent = Queue(np.zeros((0, BINS), np.complex64))  # music since the last search
        self._heard = Queue(np.zeros(0, np.float32))  # and the power of the mixture
        self._lags: list[float] = []  # in samples of the fine recording
        self._mismatches = np.zeros((0, 2, _BANDS), np.float32)
        self._room = np.empty(BINS, np.complex64), np.empty((4, BINS), np.float32)

    def refine(self, spectra: Spectra, speech: Floats) -> None:
        """Corrects `speech`, a mask (frames, bins), in place. `spectra` has BINS bins."""
        start = 0
        while start < len(speech):
            part = slice(start, start + _STEP_FRAMES - len(self._recent))
            self._refine_step(np.ascontiguousarray(spectra[:, part]), speech[part])
            if len(self._recent) == _STEP_FRAMES:
                music, heard = self._recent.pop(_STEP_FRAMES), self._heard.pop(_STEP_FRAMES)
                self._remember(music)
                audible = np.square(music.view(np.float32)).sum() > NO_MUSIC * heard.sum()
                self._lags = self._search() if audible else []
                self._mismatches = np.zeros((len(self._lags), 2, _BANDS), np.float32)
            start = part.stop

    def _refine_step(self, spectra: Spectra, speech: Floats) -> None:
        first, count = len(self._variances), len(speech)
        earlier = np.empty((len(self._lags), count, BINS), np.complex64)
        doubts = np.empty(earlier.shape, np.float32)
        for match, lag in enumerate(self._lags):
            earlier[match] = self._fine.frames(first, count, lag)
            around = self._variances.peek()[first - math.ceil(lag / _FINE.hop) :][: count + 1]
            doubts[match] = (around[:-1] + around[1:]) / 2
        music, variances = self._recent.extend(count), self._variances.extend(count)
        self._heard.push(np.square(spectra.view(np.float32)).sum(2).mean(0))
        _fuse(spectra, earlier, doubts, self._mismatches, speech, *self._room, music, variances)

    def _remember(self, music: Spectra) -> None:
        self._fine.push(music)
        low = music[:, : _COARSE.bins]
        sizes = np.abs(low)  # whitened, or the bass would match every bar of itself
        self._coarse.push(low / (sizes + 0.1 * sizes.mean(1, keepdims=True) + _TINY))
        forgotten = max(len(self._variances) - self._memory, 0)
        self._variances.drop(forgotten)
        self._fine.drop(forgotten)
        self._coarse.drop(forgotten)

    def _search(self) -> list[float]:
        lags: list[float] = []
        samples, length = self._coarse.samples, _QUERY_FRAMES * _COARSE.hop
        enough = len(self._variances) > _QUERY_FRAMES + _NEAREST_FRAMES + OVERLAP
        if enough and samples[-length:].any():
            matches = _correlations(samples, length)
            matches[: _NEAREST_FRAMES * _COARSE.hop] = 0
            while len(lags) < _MATCHES and matches[lag := matches.argmax()] > _LEAST_MATCH:
                lags.append(self._exact(int(lag) * _FINE.hop // _COARSE.hop))
                matches[max(lag - 4 * _COARSE.hop, 0) : lag + 4 * _COARSE.hop] = 0
        return lags

    def _exact(self, lag: int) -> float:
        """The lag within six samples of this one, to a sixteenth, at which the phases agree."""
        first = len(self._variances) - OVERLAP - _STEP_FRAMES
        now, then = (self._fine.frames(first, _STEP_FRAMES, back, every=2) for back in (0, lag))
        cross = now * then.conj()
        agreement = _advances() @ (cross / (np.abs(cross) + _TINY)).sum(0)
        return lag + float(_SHIFTS[agreement.real.argmax()])


class _Recording:
    """Frames kept as samples, so that they can be analysed again at any delay."""

    def __init__(self, stft: Stft) -> None:
        self._stft, self._synthesis = stft, OverlapAdd(stft, ())
        self._samples = Queue(np.zeros(stft.size - stft.hop, np.float32))

    @property
    def samples(self) -> Floats:
        return self._samples.peek()

    def push(self, spectra: Spectra) -> None:
        self._samples.push(self._synthesis.push(spectra))

    def drop(self, frames: int) -> None:
        self._samples.drop(frames * self._stft.hop)

    def frames(self, first: int, count: int, lag: float, every: int = 1) -> Spectra:
        """What sounded `lag` samples before these frames."""
        size, hop, whole = self._stft.size, self._stft.hop, round(lag)
        windows = sliding_window_view(self.samples, size)[first * hop - whole :: hop][:count:every]
        spectra = rfft(windows * self._stft.window)[:, :-1]
        return np.asarray(spectra * _advances()[np.searchsorted(_SHIFTS, whole - lag)])


@functools.cache
def _advances() -> Spectra:
    """For each of the shifts, what moves a fine frame's spectrum that much earlier."""
    turns = np.outer(_SHIFTS, np.arange(BINS)) / _FINE.size
    return np.asarray(np.exp(2j * np.pi * turns), np.complex64)


def _correlations(samples: Floats, length: int) -> Floats:
    """Of the last `length` samples with each earlier stretch, by lag. This is overlap-save."""
    size, lags = _SEARCH_SAMPLES, len(samples) - length
    step, newest_first = size - length, np.zeros(len(samples) + size, np.float32)
    newest_first[: len(samples)] = samples[::-1]
    spectra = rfft(sliding_window_view(newest_first, size)[:lags:step])
    spectra *= rfft(newest_first[:length], size).conj()
    products = irfft(spectra, size)[:, :step].reshape(-1, _COARSE.hop)[: lags // _COARSE.hop]
    hops = newest_first[: len(samples)].reshape(-1, _COARSE.hop)  # energy changes little in one
    sums = np.cumsum(np.einsum("hn,hn->h", hops, hops), dtype=np.float64)
    energies = (sums[_QUERY_FRAMES:] - sums[:-_QUERY_FRAMES]).astype(np.float32)
    products /= np.sqrt((energies + 0.01 * energies.max()) * energies[0])[:, None] + _TINY
    return products.ravel()


@kernel
def _fuse(
    spectra: Spectra,
    earlier: Spectra,
    doubts: Floats,
    mismatches: Floats,
    speech: Floats,
    mono: Spectra,
    room: Floats,
    music: Spectra,
    variances: Floats,
) -> None:
    """Fills `music` and its `variances`, for the mean of the channels, and corrects `speech`."""
    heard, mask, weights, misses = room[0], room[1], room[2], room[3]
    bins, each = min(BINS, speech.shape[1]), np.float32(1 / len(spectra))
    for t in range(len(speech)):
        for k in range(BINS):
            mono[k], heard[k], mask[k] = 0, _TINY, speech[t, k] if k < bins else 0
        for c in range(len(spectra)):
            for k in range(BINS):
                mono[k] += scaled(each, spectra[c, t, k])
                heard[k] += each * power_of(spectra[c, t, k])
        for k in range(BINS):
            music[t, k] = scaled(_ONE - mask[k], mono[k])
            variances[t, k] = mask[k] * (_ONE + _OVERCONFIDENCE - mask[k]) * power_of(mono[k])
        for match in range(len(earlier)):
            then, doubt, mismatch = earlier[match, t], doubts[match, t], mismatches[match]
            _join(mono, mask, then, doubt, mismatch, weights, misses, music[t], variances[t])
        for k in range(bins if len(earlier) else 0):
            # A bin that is not in the mean of the channels keeps its mask.
            change = scaled(_ONE - mask[k], mono[k]) - music[t, k]
            moved = mask[k] + times(change, mono[k].conjugate()).real / heard[k]
            speech[t, k] = min(max(moved, np.float32(0)), _ONE)


@kernel
def _join(
    mono: Spectra,
    mask: Floats,
    earlier: Spectra,
    doubts: Floats,
    mismatches: Floats,
    weights: Floats,
    misses: Floats,
    music: Spectra,
    variances: Floats,
) -> None:
    """Moves one frame's `music` towards an `earlier` one, as far as that has lately been right.

    `doubts` are the variances of `earlier`. `mismatches` holds each band's recent weighted misses,
    and then the sum of their weights. `weights` and `misses` are room for those of each bin.
    """
    shared = own = _TINY
    for k in range(BINS):  # only bins that are free of speech, both now and then, can be compared
        then = power_of(earlier[k])
        trust = (_ONE - mask[k]) ** 2 * then / (then + _WARINESS * doubts[k] + _TINY)
        weights[k] = trust * trust
        weight = weights[k] / (np.sqrt(then) * np.sqrt(power_of(mono[k])) + _TINY)
        shared += weight * times(mono[k], earlier[k].conjugate()).real
        own += weight * then
    gain = min(max(shared / own, np.float32(0)), _MOST_GAIN)  # the bed may have been faded since
    for k in range(BINS):
        expected = scaled(gain, earlier[k])
        size = power_of(mono[k]) + power_of(expected) + _TINY
        misses[k] = weights[k] * power_of(mono[k] - expected) / size
    overall = (total(misses) + _TINY) / (total(weights) + _TINY)
    for band in range(_BANDS):
        start, stop = band * _BAND_BINS, (band + 1) * _BAND_BINS
        mismatches[0, band] = _KEEP * mismatches[0, band] + total(misses[start:stop])
        mismatches[1, band] = _KEEP * mismatches[1, band] + total(weights[start:stop])
        miss = (mismatches[0, band] + overall) / (mismatches[1, band] + _ONE)
        miss = min(max(miss, overall), 0.99)
        # The match's error against the music's power: small for a copy, and vast for a stranger.
        error = np.float32(0.7 * miss * (miss + 0.02) / (1 - miss) ** 2 + _LEAST_ERROR)
        for k in range(start, stop):
            expected = scaled(gain, earlier[k])
            power = power_of(expected) + power_of(music[k]) + variances[k]
            doubt = error * power + gain * gain * doubts[k]
            share = variances[k] / (variances[k] + doubt + _TINY)
            music[k] += scaled(share, expected - music[k])
            variances[k] *= _ONE - share
