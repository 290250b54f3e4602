"""How good a result is, beside a scene's known parts. Higher is better in each measure.

Voices may come in any order, but that order must hold for the whole scene.
"""

import itertools

import numpy as np

from quality.scenes import UNKNOWN

_SEMITONE = 2 ** (1 / 12) - 1


def right_pitch(true_hz, found_hz):
    """The percentage of frames that are right, of those in which a lane should sound or does.

    A frame is right if it is within a semitone, and in its speaker's lane.
    """
    return max(_share(*_counts(true_hz, found_hz[:, k])) for k in _orders(found_hz.T, true_hz.T))


def right_pitch_in_any_lane(true_hz, found_hz):
    """As `right_pitch`, for a method that does not know whose each of its two pitches is."""
    straight, crossed = _counts(true_hz, found_hz), _counts(true_hz, found_hz[:, ::-1])
    return _share(*np.where(crossed[1] < straight[1], crossed, straight))


def unbroken_ms(found_hz):
    """How long a contour lasts on average, before it stops or leaps by three semitones."""
    before, now = np.pad(found_hz, ((1, 0), (0, 0)))[:-1], found_hz
    starts = (now > 0) & (np.abs(now - before) > 3 * _SEMITONE * before)
    return 10 * np.count_nonzero(now) / max(starts.sum(), 1)


def si_sdr_db(true, found):
    """The scale-invariant signal-to-distortion ratio."""
    target = true * (found @ true) / (true @ true)
    return 10 * np.log10((target @ target + 1e-12) / (np.sum((found - target) ** 2) + 1e-6))


def gain_db(true, found, mix):
    """How much nearer to the truth a stem is than the mix was, in SI-SDR."""
    return si_sdr_db(true, found) - si_sdr_db(true, mix)


def voices_gain_db(voices, stems, mix):
    """The mean `gain_db` of the voices."""
    return max(
        np.mean([gain_db(voice, stems[k], mix) for voice, k in zip(voices, order, strict=True)])
        for order in _orders(stems, voices)
    )


def _counts(true_hz, found_hz):
    """In each frame, how many lanes are right, and how many are wrong."""
    counted = (true_hz != UNKNOWN) & ((true_hz > 0) | (found_hz > 0))
    near = np.abs(found_hz - true_hz) < _SEMITONE * true_hz
    return (counted & near).sum(1), (counted & ~near).sum(1)


def _share(right, wrong):
    return 100 * right.sum() / (right.sum() + wrong.sum())


def _orders(found, true):
    return map(list, itertools.permutations(range(len(found)), len(true)))
