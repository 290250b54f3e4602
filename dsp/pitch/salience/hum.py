"""Tells mains hum and other steady background tones from voices.

Hum is as periodic as a vowel, so the network gives it a pitch. What marks it out is that its
spectral lines keep one level for seconds, and that it is faint or lies well under other sounds. A
held note or a test tone is steady too, but it is the foreground, and keeps its pitch.
"""

import math

import numpy as np

from unbraid.dsp.arrays import Floats, kernel
from unbraid.dsp.pitch.salience import harmonics
from unbraid.dsp.pitch.transitions import OFF_GRID

_BINS = 320  # of the long spectrum: up to 2.5 kHz
_HARMONICS = 10
_SILENT_DB = -150.0  # digital silence says nothing of the background, so a gate does not erase it

# Each bin votes on its level. A louder frame says little, as a voice may only be covering the line.
_STEADY_DB = 1.2
_VOTE_SAME, _VOTE_LOUDER, _VOTE_QUIETER = 1.0, -0.1, -2.0
_ENOUGH_VOTES, _MOST_VOTES = 10.0, 60.0
_FLANK = 2  # bins from the top of a line; its flanks are steady only if its frequency is
_DRIFT = 0.02  # how far a line's level moves towards each frame that agrees with it

# What is kept for each bin: its level, the votes for it, the frames since it was first heard and
# the loudest of them, whether it is both old and well supported, and whether its flanks were too.
# The rows lie end to end, since the compiler can then tell that they do not overlap.
_LEVEL, _VOTES, _AGE, _LOUDEST, _SETTLED, _IS_LINE = _ROWS = range(0, 6 * _BINS, _BINS)

_OLD_FRAMES = 200  # longer than a singer holds one level
_OPENING_FRAMES = 25  # a line that starts this early is taken to be older than the recording
_EXPLAINED_DB = 3.0  # a harmonic this near its line has no voice in it
_FAINT_DB = -45.0  # dBFS
_FAINT_MAINS_DB = -30.0  # for a tone at 50 or 60 Hz, or at twice that
_MAINS_TOLERANCE = 0.015
_UNDER_DB = 15.0
_SAME_PITCH = 0.05  # a voice can pull the estimate of the hum this far
_NEPERS = math.log(10) / 10  # of power, in a decibel


class HumFilter:
    """Follows the steady lines of one stream, `ahead` frames in front of the frame it judges."""

    def __init__(self, ahead: int) -> None:
        self.ahead = ahead
        self._lines = np.zeros(len(_ROWS) * _BINS, np.float32)
        self._known_hz = np.zeros(1, np.float32)  # the pitch of the hum when it was last alone
        self._sounding_frames = self._followed = 0

    def clear(self, f0_hz: Floats, table: Floats) -> None:
        """Sets the candidates (frames, peaks) that are hum to 0. The likeliest come first.

        `table` has a row for each of those frames, and `ahead` more until the stream ends.
        """
        spectra_db, peaks_db = harmonics.levels_db(table, _BINS)
        counts = self.ahead, self._followed, self._sounding_frames
        self._sounding_frames = _clear(
            f0_hz, spectra_db, peaks_db, self._lines, self._known_hz, *counts
        )
        self._followed = len(table) - len(f0_hz)


@kernel
def _clear(
    f0_hz: Floats,
    spectra_db: Floats,
    peaks_db: Floats,
    lines: Floats,
    known_hz: Floats,
    ahead: int,
    followed: int,
    sounding_frames: int,
) -> int:
    for t in range(len(f0_hz)):
        while followed <= t + ahead and followed < len(peaks_db):
            if peaks_db[followed] > _SILENT_DB:
                first_age = _OLD_FRAMES if sounding_frames < _OPENING_FRAMES else 0
                _follow(spectra_db[followed], peaks_db[followed], first_age, lines)
                sounding_frames += 1
            followed += 1
        for k in range(OFF_GRID, f0_hz.shape[1]):
            hz = f0_hz[t, k]
            if hz > 0:
                alone, audible = _hum_at(hz, spectra_db[t], lines)
                if alone and k == OFF_GRID:
                    known_hz[0] = hz
                if alone or (audible and abs(known_hz[0] / hz - 1) < _SAME_PITCH):
                    f0_hz[t, k] = 0
    return sounding_frames


@kernel
def _follow(spectrum_db: Floats, peak_db: float, first_age: int, lines: Floats) -> None:
    """It has no branches, so that it vectorises."""
    for k in range(_BINS):
        heard_db, level_db, votes = spectrum_db[k], lines[_LEVEL + k], lines[_VOTES + k]
        age, loudest_db = lines[_AGE + k] + 1, max(lines[_LOUDEST + k], peak_db)
        above_db = heard_db - level_db
        louder, quieter = above_db > _STEADY_DB, above_db < -_STEADY_DB
        same = ~(louder | quieter)
        vote = _VOTE_LOUDER * louder + _VOTE_QUIETER * quieter
        votes = np.float32(votes + (vote + _VOTE_SAME * (same & (votes < _MOST_VOTES))))
        kept = votes > 0
        lines[_LEVEL + k] = level_db + _DRIFT * above_db * same if kept else heard_db
        lines[_LOUDEST + k] = loudest_db if kept else peak_db
        lines[_AGE + k] = age if kept else first_age
        lines[_VOTES + k] = votes * kept
        lines[_IS_LINE + k] *= kept
        lines[_SETTLED + k] = (votes >= _ENOUGH_VOTES) & (age >= _OLD_FRAMES)
    for k in range(_FLANK, _BINS - _FLANK):
        flanks = lines[_SETTLED + k - _FLANK] * lines[_SETTLED + k + _FLANK]
        lines[_IS_LINE + k] = max(lines[_IS_LINE + k], flanks * lines[_SETTLED + k])


@kernel
def _hum_at(hz: float, spectrum_db: Floats, lines: Floats) -> tuple[bool, bool]:
    """Whether a background tone is alone at this pitch's harmonics, and whether it is audible.

    It is audible while a voice covers only the lesser part of its lines.
    """
    heard = explained = steady = loudest = 0.0
    for harmonic in range(1, _HARMONICS + 1):
        k = int(harmonic * hz / harmonics.LONG_HZ + 0.5)
        if k >= _BINS:
            break
        heard += math.exp(_NEPERS * spectrum_db[k])
        if lines[_IS_LINE + k]:
            power = math.exp(_NEPERS * lines[_LEVEL + k])
            steady += power
            loudest += power * lines[_LOUDEST + k]
            explained += power * (spectrum_db[k] < lines[_LEVEL + k] + _EXPLAINED_DB)
    if explained == 0:
        return False, False
    faint_db = _FAINT_DB
    for mains_hz in (50, 60, 100, 120):
        if abs(hz / mains_hz - 1) < _MAINS_TOLERANCE:
            faint_db = _FAINT_MAINS_DB
    tone_db = math.log(steady) / _NEPERS
    background = tone_db < faint_db or tone_db < loudest / steady - _UNDER_DB
    return background and explained > heard / 2, background and explained > steady / 3
