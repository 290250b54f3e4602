"""Who spoke when."""

import itertools
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from unbraid.base.spelling import distinct, fold
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS, Turn
from unbraid.files.atomic import replacing
from unbraid.files.turns import elan, labels, rttm, textgrid
from unbraid.files.turns.entry import Entry, Warn, left_out

_SLACK_S = 1.0  # by which a turn may stick out of the recording, as a diariser's last window does
_LATEST_S = 1e6
# Such as a terminal's colours, and the marks of direction that come with pasted text.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
_NUMBERED = re.compile(rf"voice[ _]?([1-{MOST_SPEAKERS}])", re.I)
_UNNAMED_RECORDINGS = {"", "_", "waveform", "stream"}  # pyannote's words for audio with no file


@dataclass(frozen=True)
class Turns:
    """The name of each speaker, and everyone's turns in the order in which they start."""

    names: tuple[str, ...]
    turns: tuple[Turn, ...]

    def between(self, start_s: float, end_s: float) -> "Turns":
        """A part, with its times counted from `start_s`."""
        kept = (
            turn._replace(
                start_s=max(turn.start_s, start_s) - start_s, end_s=min(turn.end_s, end_s) - start_s
            )
            for turn in self.turns
            if turn.end_s > start_s and turn.start_s < end_s
        )
        return Turns(self.names, tuple(kept))

    def save(
        self,
        path: str | os.PathLike[str],
        recording: str | None = None,
        length_s: float | None = None,
        media: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write .rttm, .TextGrid for Praat, .eaf for ELAN, or .txt for Audacity, by the suffix.

        Args:
            recording: its name, which RTTM states on each line. By default it is the file's.
            length_s: the recording's, at which a TextGrid ends. By default the last turn ends it.
            media: the recording's file, which ELAN then opens with the turns.
        """
        file, turns = Path(path), _joined(self.turns)
        names = distinct(name.strip() or f"Voice {k + 1}" for k, name in enumerate(self.names))
        match file.suffix.lower():
            case ".rttm":
                text = rttm.rttm_text(names, turns, recording or file.stem)
            case ".textgrid":
                text = textgrid.textgrid_text(names, turns, length_s or 0)
            case ".eaf":
                text = elan.elan_text(names, turns, Path(media) if media else None)
            case ".txt":
                text = labels.labels_text(names, turns)
            case _:
                raise UnbraidError(f"cannot save {file}: end it in .rttm, .TextGrid, .eaf or .txt")
        with replacing(file) as draft:
            draft.write_bytes(text.encode(errors="replace"))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        length_s: float | None = None,
        recording: str | None = None,
    ) -> "Turns":
        """Read RTTM, a TextGrid, ELAN's .eaf, labels, a table, JSON, SRT or VTT, by the suffix.

        Speakers are numbered in the order in which they first speak, but "Voice 3" is always the
        third. Whatever is left out of the file, or may be misread, gives a warning.

        Args:
            length_s: the recording's. A turn that lies past it is refused.
            recording: its name, to choose by in a file of several recordings.
        """
        return read_turns(Path(path), length_s, recording, warnings.warn)


def read_turns(path: Path, length_s: float | None, recording: str | None, warn: Warn) -> Turns:
    """`Turns.load`, with the warnings handed to `warn`."""
    from unbraid.files.turns.formats import read_entries  # only reading needs its libraries

    def warn_of_file(warning: str) -> None:
        warn(f"{path}: {warning}")

    entries = read_entries(path, warn_of_file)
    try:
        entries = [_fitted(e, length_s) for e in _of_recording(entries, recording, warn_of_file)]
        points = [entry.place for entry in entries if entry.start_s >= entry.end_s]
        left_out(points, "turn", "with no length", warn_of_file)
        entries = _in_one_spelling([entry for entry in entries if entry.start_s < entry.end_s])
        names = _speakers(entries, warn_of_file)
    except UnbraidError as error:
        raise UnbraidError(f"{path}: {error}") from None
    turns = (Turn(names.index(e.name), e.start_s, e.end_s, e.confidence) for e in entries)
    return Turns(names, _joined(turns))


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


def _joined(turns: Iterable[Turn]) -> tuple[Turn, ...]:
    """In order of their starts, with one speaker's overlapping turns made into one."""
    joined: list[Turn] = []
    latest: dict[int, int] = {}  # where each speaker's last turn is
    for turn in sorted(turns, key=lambda turn: (turn.start_s, turn.speaker)):
        k = latest.get(turn.speaker)
        if k is not None and turn.start_s < joined[k].end_s:
            joined[k] = joined[k]._replace(end_s=max(joined[k].end_s, turn.end_s))
        else:
            latest[turn.speaker] = len(joined)
            joined.append(turn)
    return tuple(joined)
