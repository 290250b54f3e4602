"""Reading pitch from tables and from Praat's PitchTier."""

import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Doubles
from unbraid.dsp.errors import UnbraidError
from unbraid.files.pitch_columns import time_and_pitch
from unbraid.files.praat import PraatValues, is_praat
from unbraid.files.reading import read_text
from unbraid.files.tables import MOST_CELLS, Table

TIER = ".PitchTier"
SUFFIXES = (".pitch.csv", ".csv", ".tsv", ".f0", ".txt", TIER)

_LARGEST_BYTES = 128 << 20
# A longer step than this leaves out frames. Where unvoiced frames are listed too, a step of two
# hops is more likely to come from rounded times.
_GAP_HOPS, _ROUNDED_GAP_HOPS = 1.5, 2.5
_LONGEST_TIER_HOP_S = 0.05


class PitchTable(NamedTuple):
    time_s: Doubles  # (rows,), rising
    f0_hz: Doubles  # (rows, voices): 0 where unvoiced, and negative where unknown
    hop_s: float

    def at(self, time_s: Doubles) -> Doubles:
        """The nearest rows, and the earlier of two as near. Beyond either end it is unvoiced."""
        places = np.interp(time_s, self.time_s, np.arange(len(self.time_s)))
        rows = np.ceil(places.round(6) - 0.5).astype(int)
        covered = np.abs(time_s.clip(*self.time_s[[0, -1]]) - time_s) < 0.9 * self.hop_s
        return np.where(covered[:, None], self.f0_hz[rows], 0.0)


def table_name(path: Path) -> str | None:
    """The file's name without its suffix, if that is a table's."""
    endings = (suffix for suffix in SUFFIXES if path.name.lower().endswith(suffix.lower()))
    return next((path.name[: -len(suffix)] for suffix in endings), None)


def read_pitch_table(path: Path, hop_s: float = 0.01) -> PitchTable:
    """Rows are `hop_s` apart, from 0, unless there is a column of times.

    Times that the table skips are unvoiced, as are empty cells.
    """
    if not 1e-4 <= hop_s <= 1:
        raise UnbraidError(f"the hop must be from 0.1 to 1000 ms, not {1000 * hop_s:g}")
    # Only the numbers count, so a wrong guess at an old encoding does no harm.
    text = read_text(path, _LARGEST_BYTES, on_legacy=lambda: None)
    text = unicodedata.normalize("NFKC", text)  # full-width digits
    try:
        return _from_tier(text, hop_s) if is_praat(text) else _from_table(Table.of(text), hop_s)
    except UnbraidError as error:
        raise UnbraidError(f"{path}: {error}") from None


def _from_table(table: Table, hop_s: float) -> PitchTable:
    time_s, f0_hz = time_and_pitch(table, hop_s)
    if time_s is None:
        f0_hz = f0_hz[_frame_rows(table, f0_hz)]
        return PitchTable(np.arange(len(f0_hz), dtype=np.float64) * hop_s, f0_hz, hop_s)
    used = ~table.empty_rows()
    time_s, f0_hz = time_s[used], f0_hz[used]
    return _without_gaps(time_s, f0_hz, _hop_of(time_s, hop_s))


def _frame_rows(table: Table, f0_hz: Doubles) -> slice:
    """Without times a row's place is its time, so it matters which blank lines are frames."""
    empty, blank = table.empty_rows(), table.blank_rows()
    start, stop = int(blank.argmin()), len(empty) - int(empty[::-1].argmin())
    blank[stop:] = False
    if (f0_hz[~empty] <= 0).any():  # unvoiced frames have a mark of their own
        blank[:start] = False
        doubtful, frames = True, slice(start, stop)
    else:
        double_spaced = stop > 4 and bool(blank[start + 1 : stop : 2].all())
        doubtful = double_spaced or (start == 1 and empty[:stop].sum() == 1)
        frames = slice(0, None if empty[:stop].any() else stop)
    if doubtful and blank.any():
        raise UnbraidError(
            f"{table.line_of(blank)} is blank, and may or may not be an unvoiced frame: put 0 "
            "there, or remove it"
        )
    return frames


def _from_tier(text: str, hop_s: float) -> PitchTable:
    """A tier has a point for each voiced frame, and none for the rest."""
    values = PraatValues(text, "PitchTier")
    _, end_s = values.number(), values.number()
    points: list[tuple[float, float]] = []
    for _ in range(values.count()):
        time_s, hertz = values.number(), values.number()
        if points and time_s <= points[-1][0]:
            raise UnbraidError(f"line {values.line} has no time later than the last")
        points.append((time_s, hertz))
    values.expect_end()
    times_s, f0_hz = np.array(points or [(0.0, 0.0)]).T
    if (hop_s := _hop_of(times_s, hop_s)) > _LONGEST_TIER_HOP_S:
        raise UnbraidError(
            f"its points are {hop_s:g} s apart, which does not tell where the voice pauses: give "
            "a tier that has a point for every voiced frame"
        )
    return _without_gaps(times_s, f0_hz[:, None], hop_s, end_s)


def _hop_of(time_s: Doubles, otherwise_s: float) -> float:
    steps = np.sort(np.diff(time_s))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else otherwise_s


def _without_gaps(time_s: Doubles, f0_hz: Doubles, hop_s: float, end_s: float = 0) -> PitchTable:
    """With unvoiced rows for the frames that are left out, from 0 until `end_s` at least."""
    if hop_s >= 1:
        raise UnbraidError(
            f"its times are {hop_s:g} apart, so they are not seconds: head their column time_ms "
            "if they are milliseconds, or frame if they count frames"
        )
    last_s = max(time_s[-1], end_s)
    if last_s - min(time_s[0], 0) > hop_s * MOST_CELLS / 10:
        raise UnbraidError(f"its last time, {last_s:g} s, is too late: count from the start")
    hops = np.diff(time_s, prepend=min(time_s[0], 0) - hop_s) / hop_s
    skips = hops > (_GAP_HOPS if (f0_hz > 0).any(1).all() else _ROUNDED_GAP_HOPS)
    rows = np.where(skips, np.rint(hops), 1).astype(int).cumsum() - 1
    every = np.arange(rows[-1] + max(round((last_s - time_s[-1]) / hop_s), 1))
    filled = np.zeros((len(every), f0_hz.shape[1]))
    filled[rows] = f0_hz
    outside_s = (every - every.clip(rows[0], rows[-1])) * hop_s
    return PitchTable(np.interp(every, rows, time_s) + outside_s, filled, hop_s)
