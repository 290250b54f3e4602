"""Who spoke when."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from unbraid.base.spelling import distinct
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.files.atomic import replacing
from unbraid.files.turns import elan, labels, rttm, textgrid
from unbraid.files.turns.checking import checked_turns
from unbraid.files.turns.entry import Warn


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
        names, turns = checked_turns(entries, length_s, recording, warn_of_file)
    except UnbraidError as error:
        raise UnbraidError(f"{path}: {error}") from None
    return Turns(names, _joined(turns))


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
