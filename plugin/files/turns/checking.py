"""From the entries that a file states to the speakers and turns of one recording."""

import itertools
import re
import unicodedata
from pathlib import PurePosixPath

from unbraid.base.spelling import fold
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS, Turn
from unbraid.files.turns import rttm
from unbraid.files.turns.entry import Entry, Warn, left_out

_SLACK_S = 1.0  # by which a turn may stick out of the recording, as a diariser's last window does
_LATEST_S = 1e6
# Such as a terminal's colours, and the marks of direction that come with pasted text.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
_NUMBERED = re.compile(rf"voice[ _]?([1-{MOST_SPEAKERS}])", re.I)
_UNNAMED_RECORDINGS = {"", "_", "waveform", "stream"}  # pyannote's words for audio with no file


def checked_turns(
    entries: list[Entry], length_s: float | None, recording: str | None, warn: Warn
) -> tuple[tuple[str, ...], list[Turn]]:
    """The speakers' names, and their turns."""
    entries = [_fitted(entry, length_s) for entry in _of_recording(entries, recording, warn)]
    points = [entry.place for entry in entries if entry.start_s >= entry.end_s]
    left_out(points, "turn", "with no length", warn)
    entries = _in_one_spelling([entry for entry in entries if entry.start_s < entry.end_s])
    names = _speakers(entries, warn)
    return names, [Turn(names.index(e.name), e.start_s, e.end_s, e.confidence) for e in entries]


def recording_key(name: str) -> str:
    """The form in which two spellings of a recording's name are the same."""
    return fold(rttm.field(unicodedata.normalize("NFC", name)))


def _of_recording(entries: list[Entry], recording: str | None, warn: Warn) -> list[Entry]:
    """The entries of this recording, where the file says which each is of."""
    groups: dict[str, list[Entry]] = {}
    for stated, run in itertools.groupby(entries, lambda entry: entry.recording):
        groups.setdefault(recording_key(stated), []).extend(run)
    wanted = recording_key(recording or "")
    # A table may name a recording by its file, as in "day1/talk.wav".
    matches = [key for key in groups if key == wanted]
    matches = matches or [key for key in groups if PurePosixPath(key).stem == wanted]
    if len(matches) == 1:
        return groups[matches[0]]
    if len(groups) > 1:
        first, second, *_ = (groups[key][0] for key in matches or groups)
        raise UnbraidError(
            f"{second.place} is of the recording {second.recording[:60]!r} and earlier lines of "
            f"{first.recording[:60]!r}, but {'both may be' if matches else 'none is of'} "
            f"{recording or 'this one'!r}: keep only the lines of one recording"
        )
    if recording and not groups.keys() <= _UNNAMED_RECORDINGS:
        warn(f"its turns are of {entries[0].recording[:60]!r}: check that this is {recording!r}")
    return entries


def _fitted(entry: Entry, length_s: float | None) -> Entry:
    """The entry within the recording, and with a clean name."""
    place, name, start_s, end_s, *_ = entry
    if end_s < start_s:
        raise UnbraidError(f"{place} has a turn that ends before it starts, at {start_s:g} s")
    if start_s < -_SLACK_S:
        raise UnbraidError(f"{place} has a turn at {start_s:g} s, before the recording starts")
    last_s = _LATEST_S if length_s is None else length_s
    if end_s > last_s + _SLACK_S:
        ends = (
            "no recording is so long"
            if length_s is None
            else f"the recording ends at {last_s:.2f} s"
        )
        raise UnbraidError(
            f"{place} has a turn until {end_s:g} s, but {ends}: check that the file is of this "
            "recording, and in seconds"
        )
    name = unicodedata.normalize("NFC", _INVISIBLE.sub("", name).strip())
    if not name and start_s < end_s:
        raise UnbraidError(f"{place} has a turn with no speaker: give it a name")
    if numbered := _NUMBERED.fullmatch(name):
        name = f"Voice {numbered[1]}"
    return entry._replace(name=name, start_s=max(start_s, 0.0), end_s=min(end_s, last_s))


def _in_one_spelling(entries: list[Entry]) -> list[Entry]:
    """Names that differ only in their blanks look the same, and so are one."""
    spellings: dict[str, str] = {}
    return [
        e._replace(name=spellings.setdefault(" ".join(e.name.split()), e.name)) for e in entries
    ]


def _speakers(entries: list[Entry], warn: Warn) -> tuple[str, ...]:
    names: list[str] = []
    for entry in sorted(entries, key=lambda entry: entry.start_s):
        if entry.name in names:
            continue
        if len(names) == MOST_SPEAKERS:
            raise UnbraidError(
                f"{entry.place} brings in {entry.name[:30]!r}, one more than the {MOST_SPEAKERS} "
                "speakers that unbraid can follow: give the least important ones one name"
            )
        if alike := [name for name in names if _letters(name) == _letters(entry.name)]:
            warn(
                f"{alike[0][:30]!r} and {entry.name[:30]!r} ({entry.place}) were taken for two "
                "people: spell them alike if they are one"
            )
        names.append(entry.name)
    if not names:
        raise UnbraidError("it has no turns: give each a start, a later end and a speaker")
    # Voice 3 keeps its place, and so its file and its fader, even when there is no Voice 2.
    numbered = {int(name[-1]): name for name in names if _NUMBERED.fullmatch(name)}
    others = (name for name in names if name not in numbered.values())
    numbers = range(1, max([len(names), *numbered]) + 1)
    return tuple(numbered.get(k) or next(others, f"Voice {k}") for k in numbers)


def _letters(name: str) -> str:
    """Without letter case, accents, blanks and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold()))) or name
