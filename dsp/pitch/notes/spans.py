"""From the onset network's chances to the frames that each note spans."""

import bisect
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.pitch.notes.onsets import Chances
from unbraid.dsp.runs import runs

SHORTEST_STEP = 7  # frames of a note that is joined to another

_ONSET_WINDOW = np.hanning(11) / 3  # gathers the chance of an onset from the frames around it
_LIKELY_ONSET = 0.5
# The network that hears the spectrum is believed sooner, unless it would leave a brief note.
_LIKELY_VOWEL = 0.4
_BRIEF_FRAMES, _BRIEF_DOUBT = 20, 0.035  # the chance that each frame short of this adds
_OPENING_FRAMES = 4  # an onset this near the start of a voiced stretch, either way, opens it
_LIKELY_SOUNDING = 0.6
_LEAST_UNMARKED = 5.0  # by how much, summed over its frames, a note with no onset must be likely
_FAINTEST_ONSET = 0.15  # that such a note starts from, if it has one before it sounds
_LONGEST_DROPOUT = 14  # frames without a pitch that a note may sound through,
_DEEPEST_DROPOUT_DB = 15  # unless the level falls by this

# Some listeners put a note on its vowel, and some where its pitch arrives, so it goes between the
# two. These pair the frames from the vowel to the pitch with the frames from the vowel to the note.
_AFTER_A_NOTE = (-7, -3, -2, 8), (-4, 0, 1, 4)
_AFTER_A_REST = (-7, -4, 0), (-3, 0, 1)
_ARRIVAL_FRAMES = 12  # how far from the vowel that is looked for
_LEAST_STEP = 0.7  # semitones


def whole_spans(chances: Chances, voiced: Flags, shortest: int) -> list[range]:
    """Every voiced stretch of `shortest` frames or more, cut at its onsets."""
    onset, peaks = _peaks(chances, _LIKELY_ONSET)
    step, stretches = max(shortest, SHORTEST_STEP), [r for r in runs(voiced) if len(r) >= shortest]
    cuts = (_cuts(onset, peaks, stretch, lambda _, left: left >= step) for stretch in stretches)
    return [range(*span) for own in cuts for span in pairwise(own)]


def vowel_spans(
    chances: Chances, pitch: Floats, voiced: Flags, level_db: Floats, shortest: int
) -> list[range]:
    """From each onset to where its note has most likely ended. `pitch` is in semitones.

    What a voiced stretch holds before its first onset is a note only where it surely sounds.
    """
    onset, peaks = _peaks(chances, _LIKELY_VOWEL)
    spans, step, leaning = [], max(shortest, SHORTEST_STEP), chances.sounding - _LIKELY_SOUNDING
    for stretch in runs(_without_dropouts(voiced, leaning > 0, level_db)):

        def is_cut(peak: int, left: int, opens: int = stretch.start + _OPENING_FRAMES) -> bool:
            doubt = _BRIEF_DOUBT * max(_BRIEF_FRAMES - left, 0) * (peak >= opens)
            return bool(left >= step and onset[peak] > _LIKELY_VOWEL + doubt)

        widened = range(stretch.start - _OPENING_FRAMES - step, stretch.stop)
        cuts = np.maximum(_cuts(onset, peaks, widened, is_cut), stretch.start).tolist()
        for has_onset, (start, stop) in enumerate(pairwise(cuts)):
            gains = np.append(0, np.cumsum(leaning[start:stop]))
            if has_onset:
                spans.append(range(start, min(start + max(int(gains.argmax()), step), stop)))
            elif (rises := gains - np.minimum.accumulate(gains)).max() > _LEAST_UNMARKED:
                last = int(rises.argmax())
                sounds = start + int(gains[:last].argmin())
                likeliest = start + int(onset[start : sounds + 1].argmax())
                first = likeliest if onset[likeliest] > _FAINTEST_ONSET else sounds
                spans.append(range(first, start + last))
    spans = [span for span in spans if len(span) >= shortest and voiced[span].any()]
    return _towards_their_pitch(spans, pitch, voiced)


def _peaks(chances: Chances, least: float) -> tuple[Floats, list[int]]:
    """The chance of an onset near each frame, and the frames where that peaks above `least`."""
    onset = np.convolve(chances.onset, _ONSET_WINDOW)[len(_ONSET_WINDOW) // 2 :].astype(np.float32)
    before = np.append(0, onset[:-2])
    is_peak = (onset[:-1] > least) & (onset[:-1] > before) & (onset[:-1] >= onset[1:])
    return onset, np.flatnonzero(is_peak).tolist()


def _cuts(
    onset: Floats, peaks: list[int], stretch: range, is_cut: Callable[[int, int], bool]
) -> list[int]:
    """The ends of `stretch`, and the `peaks` in it that pass, with the likeliest tried first.

    `is_cut` is given a peak, and the frames of the shorter note that it would leave.
    """
    cuts = [stretch.start, stretch.stop]
    inside = peaks[bisect.bisect(peaks, stretch.start) : bisect.bisect_left(peaks, stretch.stop)]
    for peak in sorted(inside, key=lambda peak: -onset[peak]):
        place = bisect.bisect(cuts, peak)
        if is_cut(peak, min(peak - cuts[place - 1], cuts[place] - peak)):
            cuts.insert(place, peak)
    return cuts


def _without_dropouts(voiced: Flags, sounding: Flags, level_db: Floats) -> Flags:
    """`voiced`, with the short gaps filled that a note sounds through."""
    joined = voiced.copy()
    for before, after in pairwise(runs(voiced)):
        if len(gap := range(before.stop, after.start)) <= _LONGEST_DROPOUT:
            fall_db = min(level_db[before].max(), level_db[after].max()) - level_db[gap].min()
            joined[gap] = sounding[gap].all() and fall_db < _DEEPEST_DROPOUT_DB
    return joined


def _towards_their_pitch(spans: list[range], pitch: Floats, voiced: Flags) -> list[range]:
    """Each start is moved a little, and takes along the end of a note that it is joined to."""
    moved = spans[:1]
    for before, span in pairwise(spans):
        start = span.start + round(_shift(before, span, pitch, voiced))
        start = min(max(start, moved[-1].start + 1), span.stop - 1)
        stop = start if before.stop == span.start else min(before.stop, start)
        moved[-1:] = range(moved[-1].start, stop), range(start, span.stop)
    return moved


def _shift(before: range, span: range, pitch: Floats, voiced: Flags) -> float:
    """In frames, from where the vowel of `span` begins to where its note does."""
    first = max(span.start - _ARRIVAL_FRAMES, before.start)
    if len(silent := np.flatnonzero(~voiced[first : span.start])):
        return float(np.interp(first + silent[-1] + 1 - span.start, *_AFTER_A_REST))
    old, new = (np.median(pitch[each.start : each.stop]) for each in (before, span))
    arrival = span.start
    if abs(old - new) > _LEAST_STEP:
        near = pitch[first : min(span.start + _ARRIVAL_FRAMES, span.stop)]
        still_old = np.sign(np.abs(near - new) - np.abs(near - old))
        arrival = first + int(np.append(0, still_old.cumsum()).argmax())
    return float(np.interp(arrival - span.start, *_AFTER_A_NOTE))
