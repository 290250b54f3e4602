"""Corrections, and how the same ones reach both the contours and the stems."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Contours

VOICE_STEMS = ("voice1", "voice2")
_SILENT = -1


@dataclass(frozen=True)
class Correction:
    """Within frames `start` up to `stop`, one voice is silenced, or else the two are swapped."""

    start: int
    stop: int
    silenced: int | None = None  # counted from 0


def sources(corrections: Sequence[Correction], first: int, frames: int) -> NDArray[np.int8]:
    """(frames, 2): which voice of the analysis each corrected voice is, or −1 for none."""
    source = np.tile(np.array([0, 1], np.int8), (frames, 1))
    for correction in corrections:
        part = source[max(correction.start - first, 0) : max(correction.stop - first, 0)]
        if correction.silenced is None:
            part[:] = part[:, ::-1]
        else:
            part[:, correction.silenced] = _SILENT
    return source


def corrected(contours: Contours, corrections: Sequence[Correction], first: int = 0) -> Contours:
    """`contours` begin at frame `first`."""
    if not corrections:
        return contours
    frames, voices = contours.f0_hz.shape
    possible = [each for each in corrections if voices == 2 or each.silenced is not None]
    source = sources(possible, first, frames)[:, :voices]
    kept, crossed = source != _SILENT, source != np.arange(voices)
    f0_hz, confidence, level_db = (np.where(crossed, part[:, ::-1], part) for part in contours)
    return Contours(f0_hz * kept, confidence * kept, level_db)


def correct_stems(
    stems: Floats, names: Sequence[str], corrections: Sequence[Correction], start: int, rate: int
) -> None:
    """In place, on (stems, channels, samples) from sample `start`. Each edge fades over a frame."""
    if not (corrections and stems.size and set(VOICE_STEMS) <= set(names)):
        return
    at = (start + np.arange(stems.shape[2])) * FRAME_RATE / rate
    frames = np.arange(int(at[0]), int(at[-1]) + 2)
    source = sources(corrections, frames[0], len(frames))
    if (source == (0, 1)).all():
        return
    rows = [names.index(name) for name in VOICE_STEMS]
    before = stems[rows]
    for voice, row in enumerate(rows):
        first, second = (np.interp(at, frames, source[:, voice] == k) for k in (0, 1))
        stems[row] = first * before[0] + second * before[1]


def following(contours: Contours, guide_hz: Floats) -> Contours:
    """Swap the voices of each voiced stretch where that agrees better with `guide_hz`."""
    f0_hz = contours.f0_hz
    if f0_hz.shape != guide_hz.shape or not len(f0_hz):
        return contours
    straight, crossed = (
        (np.abs(f0_hz - guide) < 0.06 * f0_hz).sum(1) for guide in (guide_hz, guide_hz[:, ::-1])
    )
    stretch = np.cumsum(np.diff(f0_hz.any(1), prepend=False))
    swap = (np.bincount(stretch, crossed - straight) > 0)[stretch, None]
    return Contours(*(np.where(swap, part[:, ::-1], part) for part in contours))
