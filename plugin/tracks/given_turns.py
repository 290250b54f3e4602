"""Which of the turns that a user gives belong to which recording of a run."""

import functools
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePath

from unbraid.dsp.errors import UnbraidError
from unbraid.files.turns.checking import recording_key
from unbraid.tracks.turns import Turns, read_turns

# What the turns of talk.wav may be called in a folder. People correct the first kind by hand, so
# those must agree. Tools write several of the second kind at once, and the best one is read.
_EDITED = (".rttm", ".textgrid", ".eaf", ".labels.txt")
_ENDINGS = (*_EDITED, ".json", ".aud", ".lab", ".srt", ".vtt", ".csv", ".tsv", ".turns.csv", ".txt")
_ROUNDING_S = 0.002  # RTTM and ELAN keep milliseconds


@dataclass(frozen=True)
class TurnsFile:
    """The file with one recording's turns."""

    path: Path
    recording: str
    warnings: tuple[str, ...] = ()  # about the choice of this file

    def load(
        self, whole_s: float | None = None, start_s: float = 0, end_s: float | None = None
    ) -> tuple[Turns, list[str]]:
        """The turns in the times of the whole recording, and all the warnings about them.

        Args:
            whole_s: the recording's length, if it is known.
            start_s, end_s: the part that will be rendered.
        """
        warnings = list(self.warnings)
        turns = read_turns(self.path, whole_s, self.recording, warnings.append)
        part_s = (end_s or whole_s or start_s) - start_s
        if start_s and max(turn.end_s for turn in turns.turns) <= part_s + _ROUNDING_S:
            warnings.append(
                f"{self.path} may hold the turns of an excerpt, as they all end by {part_s:g} s: "
                f"its times were counted from the recording's start, not from {start_s:g} s"
            )
        return turns, warnings


class GivenTurns:
    """A file of turns for the `inputs` of a run, or a folder with a file for each of them."""

    def __init__(self, place: str | os.PathLike[str], inputs: Iterable[Path]) -> None:
        self._place = Path(place)
        self._inputs = Counter(recording_key(path.stem) for path in inputs)
        self._folders: dict[Path, dict[str, list[Path]]] = {}

    def file_for(self, input: Path, name: PurePath) -> TurnsFile:
        """`name` is that of the input's results within the output folder, such as "day1/talk"."""
        if not self._place.is_dir():
            return self._shared(input)
        # A file at the top of the folder serves an input further down, if no other is so named.
        alone = self._inputs[recording_key(input.stem)] <= 1
        for base in [name, PurePath(input.stem)][: 1 + alone]:
            if files := self._files(self._place / base):
                return _best(files, input.stem)
        raise UnbraidError(
            f"{self._place} has no turns for it: put {name}.rttm there, or another kind of turns "
            "by that name"
        )

    def _shared(self, input: Path) -> TurnsFile:
        """Several tracks of one talk may share its turns. Another recording must not get them."""
        own, count = recording_key(input.stem), self._inputs.total()
        if count > 1 and own not in self._named and self._named & self._inputs.keys():
            raise UnbraidError(
                f"{self._place} has the turns of another input, and none of this one: give a "
                "folder with a file for each"
            )
        sharing = self._inputs[own] if own in self._named else count
        warning = (
            f"{self._place} gives the same turns to {sharing} inputs: check that they fit each"
        )
        return TurnsFile(self._place, input.stem, (warning,) * (sharing > 1))

    @functools.cached_property
    def _named(self) -> set[str]:
        """The recordings that the one file is of: by its lines, or else by its own name."""
        from unbraid.files.turns.formats import read_entries

        stated = {entry.recording for entry in read_entries(self._place, lambda _: None)}
        names = {recording_key(n) for name in stated for n in (name, PurePath(name).stem)}
        own_names = self._place.stem, Path(self._place.stem).stem  # as in talk.labels.txt
        return names & self._inputs.keys() or set(map(recording_key, own_names))

    def _files(self, base: Path) -> list[Path]:
        """Those named like `base`, with the best first. An extension may be in any letter case."""
        if base.parent not in self._folders:
            found = self._folders[base.parent] = {}
            for path in sorted(filter(Path.is_file, base.parent.glob("*"))):
                found.setdefault(path.name.casefold(), []).append(path)
        names = (f"{base.name}{ending}".casefold() for ending in _ENDINGS)
        files = [path for name in names for path in self._folders[base.parent].get(name, ())]
        return [path for path in files if path.name.startswith(base.name)] or files


def _best(files: list[Path], recording: str) -> TurnsFile:
    best, *others = files
    rivals = [path for path in others if path.name.lower().endswith(_EDITED)]
    for rival in rivals:
        if not _agree(
            *(read_turns(path, None, recording, lambda _: None) for path in (best, rival))
        ):
            raise UnbraidError(
                f"{best} and {rival.name} beside it have different turns: move the wrong one away"
            )
    passed = ", ".join(path.name for path in others if path not in rivals)
    return TurnsFile(best, recording, (f"{best} was read, and not {passed}",) * bool(passed))


def _agree(one: Turns, other: Turns) -> bool:
    if len(one.turns) != len(other.turns):
        return False
    rows = (
        sorted((recording_key(each.names[t.speaker]), t.start_s, t.end_s) for t in each.turns)
        for each in (one, other)
    )
    return all(
        a[0] == b[0] and max(abs(a[1] - b[1]), abs(a[2] - b[2])) <= _ROUNDING_S
        for a, b in zip(*rows, strict=True)
    )
