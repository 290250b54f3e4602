"""Which columns of a table hold time and pitch, and in what units.

Names decide where they can, and otherwise the numbers do. What stays doubtful is refused.
"""

import re

import numpy as np

from unbraid.dsp.arrays import Doubles
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.tables import Table


def _words(choices: str) -> str:
    return rf"(?<![a-z])(?:{choices})(?![a-z])"


_TIME = re.compile(
    r"time|zeit|temps|tiempo|tijd|czas|время|時間|时间|時刻|시간"
    r"|^(t|s|ms|secs?|seconds|tempo|tid|aika)(?![a-z])"
)
_SECONDS_IN = {
    _words("ms|msecs?|millis[a-z]*|мс"): 1e-3,
    _words("[uμ]s|micros[a-z]*"): 1e-6,
    _words("min|minutes?") + "(?!:)": 60,
}
_FRAME = re.compile(r"frame([ _]?(index|idx|number|no|id))?|index|idx|#")
_SPAN = re.compile(_words("end|stop|offset|dur|duration"))
_PITCH = re.compile(r"hz|hertz|f0|pitch|fr[eé][qc]|midi|semit|tonhöhe|hauteur|частота|基频|周波数")
_OTHER_UNIT = re.compile(
    r"semit|halbt|demi|logf0|period|" + _words("st|cents?|mels?|erb|bark|oct[a-z]*|log|ln|lf0|bin")
)
_NOT_PITCH = re.compile(
    r"conf|prob|voiced|voicing|strength|periodicity|salien|energy|intens|loud|ampl|level|delta|"
    + _words("db|rms|vuv")
)
_FORMANT = re.compile(r"formant|^[fb][1-5](?!\d)")
_VOICING = re.compile(r"(is[ _]?)?voiced([ _]?flag)?|voicing|vuv")

_LOWEST_HZ, _HIGHEST_HZ = 20, 5000
_HIGHEST_MIDI = 90  # a track that stays below this is more likely MIDI's numbers than hertz
_ENOUGH_ROWS = 20  # to see a pattern in
_HOW_TO_HEAD = "head the columns time_s,voice1_hz,voice2_hz, and leave out the others"


def time_and_pitch(table: Table, hop_s: float) -> tuple[Doubles | None, Doubles]:
    """The times in seconds, if there are any, and (rows, voices) in hertz with 0 for unvoiced."""
    if spans := [k for k, name in enumerate(table.names) if _SPAN.search(name)]:
        raise UnbraidError(
            f"its {table.title(spans[0])} shows that it lists notes or spans: give a row for "
            "every frame"
        )
    clock = _clock(table)
    columns = _named_pitches(table, clock) or _unnamed_pitches(table, clock)
    _check_voices(table, columns)
    f0_hz = np.column_stack([_hertz(table, k) for k in columns])
    for k, name in enumerate(table.names):
        if len(columns) == 1 and _VOICING.fullmatch(name) and _is_flag(table.values[:, k]):
            f0_hz[table.values[:, k] == 0] = 0
    return _frame_times(table, hop_s) if clock is None else _seconds(table, clock), f0_hz


def _numbers(table: Table, k: int) -> Doubles:
    values: Doubles = table.values[~np.isnan(table.values[:, k]), k]
    return values


def _unknown(table: Table) -> list[int]:
    """The columns of numbers whose names do not say what they are."""
    return [
        k
        for k, name in enumerate(table.names)
        if len(_numbers(table, k)) and not _FRAME.fullmatch(name)
        if not any(kind.search(name) for kind in (_TIME, _PITCH, _NOT_PITCH, _FORMANT))
        if name or not (any(table.names) and k == 0)  # pandas puts its row numbers there
    ]


def _clock(table: Table) -> int | None:
    if len(table.names) == 1:
        return None
    for k, name in enumerate(table.names):
        if _TIME.search(name):
            return k
    filled = [k for k in range(len(table.names)) if len(_numbers(table, k))]
    if len(filled) < 2 and not any(map(_PITCH.search, table.names)):
        return None
    for k in (unknown := _unknown(table)):
        steps = np.diff(times := _numbers(table, k))
        if len(steps) > 1 and times[0] < _LOWEST_HZ and steps.min() > 0 and np.median(steps) < 1:
            return k
    if unknown:
        first = _numbers(table, unknown[0])
        too_low = unknown[0] == filled[0] and np.any((first > 0) & (first < _LOWEST_HZ))
        if too_low or (len(first) > _ENOUGH_ROWS and np.diff(first).min() > 0):
            return unknown[0]
    return None


def _seconds(table: Table, k: int) -> Doubles:
    unit_s = next((s for unit, s in _SECONDS_IN.items() if re.search(unit, table.names[k])), 1)
    time_s, used = table.column(k) * unit_s, ~table.empty_rows()
    if (wrong := used & np.isnan(time_s)).any():
        raise UnbraidError(f"{table.line_of(wrong)} has no time in {table.title(k)}: fill it in")
    wrong[used] = ~(np.diff(time_s[used], prepend=-np.inf) > 0)
    if wrong.any():
        raise UnbraidError(
            f"{table.line_of(wrong)} has no time later than the last, in {table.title(k)}: sort "
            "the rows by time, or say in a heading which column holds it"
        )
    return time_s


def _frame_times(table: Table, hop_s: float) -> Doubles | None:
    """Numbers of frames tell the time only where some frames are left out."""
    for k, name in enumerate(table.names):
        if _FRAME.fullmatch(name) or (k == 0 and not name and any(table.names)):
            frames = _numbers(table, k)
            if len(frames) and (frames[0] > 1 or np.any(np.diff(frames) != 1)):
                return _seconds(table, k) * (1 if np.any(frames % 1) else hop_s)
    return None


def _named_pitches(table: Table, clock: int | None) -> list[int]:
    """Of the same pitch in several units, hertz is taken."""
    named = {
        k: name
        for k, name in enumerate(table.names)
        if k != clock and _PITCH.search(name) and not _NOT_PITCH.search(name)
    }
    for second_best in (_FORMANT, _OTHER_UNIT, re.compile("midi|khz")):
        named = {k: name for k, name in named.items() if not second_best.search(name)} or named
    return sorted(named, key=lambda k: re.findall(r"[1-9]", named[k])[-1:])


def _unnamed_pitches(table: Table, clock: int | None) -> list[int]:
    columns = [k for k in _unknown(table) if k != clock]
    if len(table.names) == 1 or (not columns and not any(table.names)):
        return [k for k in range(len(table.names)) if k != clock][:1]
    values = np.nan_to_num(table.values)
    flags = [values[:, k] > 0 for k in columns if _is_flag(values[:, k]) and values[:, k].any()]
    likely = [
        k
        for k in columns
        if values[:, k].max() >= _LOWEST_HZ or np.isin(values[:, k], (0, -1)).all()
        if not (len(values) > 2 and values[0, k] <= 1 and np.all(np.diff(_numbers(table, k)) == 1))
    ]
    # RAPT and others put a flag of voicing beside the pitch, and the level beside that.
    flagged = [k for k in likely if any(np.array_equal(values[:, k] > 0, f) for f in flags)]
    return flagged or likely or columns[:1]


def _is_flag(values: Doubles) -> bool:
    return bool(np.isin(values[~np.isnan(values)], (0, 1)).all())


def _check_voices(table: Table, columns: list[int]) -> None:
    """Several columns are several voices if they are numbered so, or if two behave so."""
    kinds = {re.sub(r"\d", "", table.names[k]) for k in columns}
    numbered = len(kinds) == 1 and len({table.names[k] for k in columns} - {""}) == len(columns)
    if not 1 <= len(columns) <= (MOST_SPEAKERS if numbered else 2):
        raise UnbraidError(f"it has {len(columns)} columns of pitch in hertz: {_HOW_TO_HEAD}")
    if numbered or len(columns) == 1 or len(table.values) <= _ENOUGH_ROWS:
        return
    first, second = np.nan_to_num(table.values[:, columns]).T
    both = (first > 0) & (second > 0)
    unison = both.any() and np.median(abs(first - second)[both] / first[both]) < 0.03
    never_alone = np.array_equal(both, first > 0) or np.array_equal(both, second > 0)
    if unison or (both.any() and never_alone):
        titles = " and ".join(map(table.title, columns))
        raise UnbraidError(f"{titles} may be two voices, or not both pitch: {_HOW_TO_HEAD}")


def _hertz(table: Table, k: int) -> Doubles:
    label, values = table.names[k] or table.heading, np.nan_to_num(table.column(k))
    voiced, unit = values > 0, _OTHER_UNIT.search(label)
    if "midi" in label:
        values = np.where(voiced, 440 * 2 ** ((values.clip(max=200) - 69) / 12), values)
    elif unit:
        raise UnbraidError(
            f"its {table.title(k)} is not in hertz ({unit[0]!r}): give the pitch in hertz or as "
            "MIDI note numbers"
        )
    elif "khz" in label:
        values = 1000 * values
    elif not re.search("hz|hertz", label) and _LOWEST_HZ <= values.max() < _HIGHEST_MIDI:
        raise UnbraidError(
            f"its {table.title(k)} stays below {_HIGHEST_MIDI}, so it could be in hertz or in "
            "semitones: head it f0_hz or pitch_midi"
        )
    if (wrong := voiced & ((values < _LOWEST_HZ) | (values > _HIGHEST_HZ))).any():
        raise UnbraidError(
            f"{table.line_of(wrong)} has {table.values[wrong, k][0]:g} in {table.title(k)}, which "
            f"is no pitch from {_LOWEST_HZ} to {_HIGHEST_HZ} Hz: give hertz, with 0 for unvoiced"
        )
    return values
