"""How corrections of pitch reach the contours, and the stems that go with them."""

from collections.abc import Sequence

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Contours
from unbraid.project.corrections import (
    VOICE_STEMS,
    Correction,
    PitchCorrection,
    SetPitch,
    Silence,
    Swap,
    Transpose,
)

_PITCH_RANGE_HZ = 20, 5000  # moving by octaves stops here, well within MIDI's keys


def correct_contours(contours: Contours, corrections: Sequence[Correction], first: int = 0) -> None:
    """In place, on contours that begin at frame `first`."""
    frames, speakers = contours.f0_hz.shape
    for each in corrections:
        if not isinstance(each, PitchCorrection):
            continue
        start, stop = max(each.start - first, 0), min(each.stop - first, frames)
        if start >= stop or (1 if isinstance(each, Swap) else each.speaker) >= speakers:
            continue
        if isinstance(each, Swap):
            for part in contours:
                part[start:stop, :2] = part[start:stop, 1::-1]
            continue
        f0_hz, confidence, _ = (part[start:stop, each.speaker] for part in contours)
        if isinstance(each, Transpose):
            f0_hz[:] = np.clip(f0_hz * 2.0**each.octaves, *_PITCH_RANGE_HZ) * (f0_hz > 0)
        elif isinstance(each, SetPitch):
            chosen = np.array(each.f0_hz[first + start - each.start :][: stop - start])
            f0_hz[chosen > 0], confidence[chosen > 0] = chosen[chosen > 0], 1
        else:
            f0_hz[:] = confidence[:] = 0


def correct_stems(
    stems: Floats, names: Sequence[str], corrections: Sequence[Correction], start: int, rate: int
) -> None:
    """In place, on (stems, channels, samples) from sample `start`. Each edge fades over a frame."""
    if not corrections:
        return
    at = (start + np.arange(stems.shape[2])) * FRAME_RATE / rate
    rows = {speaker: names.index(stem) for speaker, stem in enumerate(VOICE_STEMS) if stem in names}
    for each in corrections if len(at) else ():
        if not (isinstance(each, Swap | Silence) and each.start - 1 < at[-1] and at[0] < each.stop):
            continue
        inside = np.clip(np.minimum(at - each.start + 1, each.stop - at), 0, 1).astype(np.float32)
        if isinstance(each, Silence):
            if each.speaker in rows:
                stems[rows[each.speaker]] *= 1 - inside
        elif {0, 1} <= rows.keys():
            both = stems[[rows[0], rows[1]]]
            stems[[rows[0], rows[1]]] = (1 - inside) * both + inside * both[::-1]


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
