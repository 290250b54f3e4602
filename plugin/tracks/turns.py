"""Who spoke when."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from unbraid.base.spelling import distinct
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS, Turn
from unbraid.files.atomic import replacing
from unbraid.files.praat import is_praat
from unbraid.files.reading import read_text
from unbraid.files.turns import labels, rttm, textgrid, transcripts
from unbraid.files.turns.entry import Entry

_LARGEST_BYTES = 64 << 20
_SLACK_S = 1.0  # by which a turn may stick out of the recording, as a diariser's last window does
_LATEST_S = 1e6
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1f\x7f]")  # such as a terminal's colours
_NUMBERED = re.compile(r"voice[ _]?([1-9])", re.I)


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
    ) -> None:
        """Write .rttm, .TextGrid for Praat, or .txt with Audacity's labels, by the suffix.

        Args:
            recording: its name, which RTTM states on each line. By default it is the file's.
            length_s: the recording's, at which a TextGrid ends. By default the last turn ends it.
        """
        file, turns = Path(path), _joined(self.turns)
        names = distinct(name.strip() or f"Voice {k + 1}" for k, name in enumerate(self.names))
        match file.suffix.lower():
            case ".rttm":
                text = rttm.rttm_text(names, turns, recording or file.stem)
            case ".textgrid":
                text = textgrid.textgrid_text(names, turns, length_s or 0)
            case ".txt":
                text = labels.labels_text(names, turns)
            case _:
                raise UnbraidError(f"cannot save {file}: end it in .rttm, .TextGrid or .txt")
        with replacing(file) as draft:
            draft.write_bytes(text.encode(errors="replace"))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        length_s: float | None = None,
        recording: str | None = None,
    ) -> "Turns":
        """Read RTTM, a TextGrid, Audacity's labels, or WhisperX's JSON, SRT or VTT, by content.

        Speakers are numbered in the order in which they first speak, unless they are all called
        "Voice 1", "Voice 2" and so on.

        Args:
            length_s: the recording's. A turn that lies past it is refused.
            recording: its name, to choose by in an RTTM file of several recordings.
        """
        legacy = f"{path} is not Unicode, and was read as Windows-1252: check the speakers' names"
        text = read_text(Path(path), _LARGEST_BYTES, lambda: warnings.warn(legacy, stacklevel=1))
        try:
            entries = [_fitted(entry, length_s) for entry in _entries(text, recording)]
            entries = [entry for entry in entries if entry.start_s < entry.end_s]
            names = _speakers(entries)
        except UnbraidError as error:
            raise UnbraidError(f"{path}: {error}") from None
        turns = (Turn(names.index(e.name), e.start_s, e.end_s, e.confidence) for e in entries)
        return cls(names, _joined(turns))


def _entries(text: str, recording: str | None) -> list[Entry]:
    if is_praat(text):
        return textgrid.read_textgrid(text)
    if transcripts.is_json(text):
        return transcripts.read_json(text)
    if transcripts.is_subtitles(text):
        return transcripts.read_subtitles(text)
    return rttm.read_rttm(text, recording) if rttm.is_rttm(text) else labels.read_labels(text)


def _fitted(entry: Entry, length_s: float | None) -> Entry:
    """The entry within the recording, and with its name in one spelling."""
    place, name, start_s, end_s, _ = entry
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


def _speakers(entries: list[Entry]) -> tuple[str, ...]:
    names: list[str] = []
    for entry in sorted(entries, key=lambda entry: entry.start_s):
        if entry.name not in names:
            names.append(entry.name)
        if len(names) > MOST_SPEAKERS:
            raise UnbraidError(
                f"{entry.place} brings in {entry.name[:30]!r}, one more than the {MOST_SPEAKERS} "
                "speakers that unbraid can follow: give the least important ones one name"
            )
    if not names:
        raise UnbraidError("it has no turns: give each a start, a later end and a speaker")
    return tuple(sorted(names) if all(map(_NUMBERED.fullmatch, names)) else names)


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
