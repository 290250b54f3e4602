"""Where each pitch sits between the channels."""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.hearing.places import RATE, WINDOW, ChannelSpectra
from unbraid.dsp.stream.queue import Queue

_PITCH_HOP = 80
_PITCH_AHEAD = 64  # samples; every front end looks further ahead than this
_HARMONIC_BINS = np.arange(1, 11) * WINDOW / RATE  # of a pitch of 1 Hz
_LEAST_APART = 0.35  # in the share of power; that is one voice 3 dB to the left, and one right
_LEAST_CONTRAST = 3.5  # the distance between two places, in standard deviations within them
_LEAST_SYLLABLES = 3
_LEAST_ALONE, _MOST_ALIKE = 0.04, 0.25  # as parts of all syllables: see `_own_channels`

ABSENT_SHARE = 0.003  # a source with a smaller share than this, −25 dB, is not in that channel
PLACE_ODDS = 25.0  # lost for each unit of squared distance between a pitch's shares and a place


class PitchPlaces:
    """Each channel's share of the power at the harmonics of every candidate pitch."""

    def __init__(self, rate: int, channels: int) -> None:
        self._channels, self._tail = channels, rate // 4
        self._spectra = ChannelSpectra(rate, channels, _PITCH_HOP, WINDOW - _PITCH_AHEAD)
        self._powers = Queue(np.zeros((0, WINDOW // 2 + 1, channels), np.float32))

    def hear(self, block: Floats, last: bool) -> None:
        if self._channels > 1:
            spectra = self._spectra.push(
                np.pad(block, ((0, 0), (0, self._tail))) if last else block
            )
            self._powers.push((spectra.real**2 + spectra.imag**2).transpose(1, 2, 0))

    def of(self, f0_hz: Floats) -> Floats:
        """(frames, candidates) to (frames, candidates, channels), for the oldest frames heard."""
        if self._channels == 1:
            return np.ones((*f0_hz.shape, 1), np.float32)
        powers = self._powers.pop(len(f0_hz))
        frame, candidate = np.nonzero(f0_hz > 0)
        bins = (f0_hz[frame, candidate, None] * _HARMONIC_BINS + 0.5).astype(np.intp)
        heard = bins < powers.shape[1]
        rows = powers.shape[1] * frame[:, None] + bins * heard
        at_harmonics = powers.reshape(-1, self._channels).take(rows, 0)
        sums = np.einsum("ph,phc->pc", heard.astype(np.float32), at_harmonics)
        shares = np.zeros((*f0_hz.shape, self._channels), np.float32)
        shares[frame, candidate] = sums / (sums.sum(-1, keepdims=True) + np.float32(1e-30))
        return shares


def place_odds(shares: Floats, places: Floats) -> Floats:
    """The log odds that each of the (..., channels) shares is from the first of two places."""
    first, second = (np.square(shares - place).sum(-1) for place in places)
    return np.asarray(PLACE_ODDS * (second - first), np.float32)


def two_places(shares: Floats, known: Floats | None) -> tuple[Floats, Floats] | None:
    """Sorts syllables between two places, if they clearly come from two.

    `shares` is (syllables, channels). `known` has the two places found earlier, which keep their
    order. Returns 1 for each syllable in the second place, and the places as (2, channels).
    """
    seen = shares if known is None else np.concatenate([known.repeat(_LEAST_SYLLABLES, 0), shares])
    if len(seen) < 2 * _LEAST_SYLLABLES or np.ptp(seen, axis=0).max() < _LEAST_APART:
        return None
    if (places := _own_channels(seen)) is None and (places := _two_clusters(seen)) is None:
        return None
    if known is not None and (places[1] - places[0]) @ (known[1] - known[0]) < 0:
        places = places[::-1]
    return (place_odds(shares, places) < 0).astype(np.float32), places


def _own_channels(shares: Floats) -> Floats | None:
    """The places of two voices that have a channel each, and are not heard in any other.

    Where they overlap, their syllables have all sorts of shares. If many have the same ones, those
    are a third source's, such as a voice in the middle of stereo music.
    """
    alone = (shares > 1 - ABSENT_SHARE).sum(0)
    first, second = np.argsort(alone)[-2:]
    between = np.histogram(shares[:, first], 11, (0.1, 0.9))[0]
    enough = max(_LEAST_SYLLABLES, _LEAST_ALONE * len(shares))
    if alone[first] < enough or between.max() > _MOST_ALIKE * len(shares):
        return None
    return np.eye(shares.shape[1], dtype=np.float32)[[first, second]]


def _two_clusters(shares: Floats) -> Floats | None:
    centred = shares - shares.mean(0)
    along = shares @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1]
    second = along > np.mean(np.sort(along)[[_LEAST_SYLLABLES - 1, -_LEAST_SYLLABLES]])
    if min(second.sum(), (~second).sum()) < _LEAST_SYLLABLES:
        return None
    places = np.stack([np.median(shares[side], axis=0) for side in (~second, second)])
    apart = np.abs(places[1] - places[0]).sum() / 2
    spread = 1.5 * np.median(np.abs(shares - places[second.astype(int)]).sum(1) / 2)
    return places if apart >= max(_LEAST_APART, _LEAST_CONTRAST * spread) else None
