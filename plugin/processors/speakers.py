"""The speakers of a recording: their voices, their names and their order."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import overload

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.speakers.matching import matches
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.speakers.standard_model import StandardModel
from unbraid.dsp.speakers.turns import in_order
from unbraid.files.reading import read_bytes
from unbraid.tracks.turns import Turns

TurnsSource = Turns | str | os.PathLike[str]

_LARGEST_MODEL_BYTES = 512 << 20
_UNHEARD = Voice("", np.zeros(0, np.float32), np.zeros(0, np.float32))


@dataclass(frozen=True)
class Speakers(Sequence[Voice]):
    """The people in a recording, and when each talks. It is also a sequence of their voices."""

    voices: tuple[Voice, ...]
    turns: Turns

    @classmethod
    def named(cls, voices: Sequence[Voice], turns: Turns) -> "Speakers":
        """One voice for each name in the turns. Those past the end of `voices` are blank."""
        padded = [*voices, *[_UNHEARD] * len(turns.names)]
        named = (replace(v, name=name) for v, name in zip(padded, turns.names, strict=False))
        return cls(tuple(named), turns)

    def __len__(self) -> int:
        return len(self.voices)

    @overload
    def __getitem__(self, index: int) -> Voice: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Voice]: ...
    def __getitem__(self, index: int | slice) -> Voice | Sequence[Voice]:
        return self.voices[index]

    def __repr__(self) -> str:
        return f"<Speakers {', '.join(self.turns.names)}, with {len(self.turns.turns)} turns>"


class Survey:
    """A recording that has been heard once. Questions about it are then answered quickly."""

    def __init__(
        self,
        blocks: Iterable[Floats],
        rate: int,
        settings: TrackerSettings,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        from unbraid.dsp.speakers.survey import Observed  # other presets need none of its kernels

        extra = None if model is None else _standard_model(model_file(Path(model)))
        self._most, self._observed = settings.voices, Observed(blocks, rate, settings, extra)

    @property
    def length_s(self) -> float:
        return self._observed.length_s

    def speakers(
        self, count: int | None = None, voices: Sequence[Voice] = (), turns: Turns | None = None
    ) -> Speakers:
        """Enrolled `voices` come first, and then the others in the order in which they speak.

        There are `count` of them, or one for each name in the given `turns`, or as many as are
        heard. An enrolled voice that is not heard still has its place, with no turns.
        """
        check_count(count, len(voices), self._most, turns)
        if turns is None:
            said = _by_first_turn(self._observed.find_turns(count, voices))
            heard = max((turn.speaker for turn in said), default=0) + 1
            turns = Turns(("",) * heard, tuple(said))
            room = count or self._most
        else:
            room = count = len(load_turns(turns, len(voices), self._most).names)
        found = Speakers.named(self._observed.voices(turns.turns, len(turns.names)), turns)
        order = matches(voices, found, forced=len(voices) + len(found) - room)
        if turns.turns or not voices:  # a recording with no talk has one silent voice
            order += [k for k in range(len(found)) if k not in order]
        order += [None] * ((count or 0) - len(order))
        return _arranged(found, order, voices)

    def taught(self, turns: Turns, corrections: Sequence[Turn]) -> Turns:
        """The turns that are found once the speakers' models have learned from `corrections`."""
        said = self._observed.relearn(turns.turns, corrections, len(turns.names))
        return Turns(turns.names, tuple(said))


def check_count(count: int | None, enrolled: int, most: int, turns: object) -> None:
    if count is None:
        return
    if turns is not None:
        raise UnbraidError("the turns say how many speakers there are: leave out the count")
    if not (isinstance(count, int | np.integer) and max(enrolled, 1) <= count <= most):
        raise UnbraidError(f"there can be {max(enrolled, 1)} to {most} speakers, not {count!r}")


def load_turns(source: TurnsSource, enrolled: int, most: int) -> Turns:
    if not isinstance(source, Turns | str | os.PathLike):
        raise UnbraidError(
            f"turns must be Turns or the path of a file, not {type(source).__name__}"
        )
    turns = source if isinstance(source, Turns) else Turns.load(source)
    count = len(turns.names)
    if not max(enrolled, 1) <= count <= most:
        raise UnbraidError(
            f"the turns name {count} speakers, where there must be {max(enrolled, 1)} to {most}"
        )
    for turn in turns.turns:
        if not (turn.speaker in range(count) and 0 <= turn.start_s <= turn.end_s < np.inf):
            raise UnbraidError(
                f"{turn} needs a speaker from 0 to {count - 1}, and a start before its end"
            )
    return turns


def _by_first_turn(turns: list[Turn]) -> list[Turn]:
    speakers = list(dict.fromkeys(turn.speaker for turn in turns))
    return [turn._replace(speaker=speakers.index(turn.speaker)) for turn in turns]


def _arranged(found: Speakers, order: list[int | None], enrolled: Sequence[Voice]) -> Speakers:
    """`order` has each voice's place in `found`, or None for one who says nothing."""
    silent = replace(
        found[0], name="", timbre=0 * found[0].timbre, embedding=0 * found[0].embedding
    )
    voices = [silent if k is None else found[k] for k in order]
    names = [voice.name for voice in (*enrolled, *voices[len(enrolled) :])]
    for k, voice in enumerate(enrolled):
        if order[k] is None and voice.network == silent.network:
            voices[k] = voice
    said = in_order([t._replace(speaker=order.index(t.speaker)) for t in found.turns.turns])
    named = tuple(name or f"Voice {k + 1}" for k, name in enumerate(names))
    return Speakers.named(voices, Turns(named, tuple(said)))


def model_file(path: Path) -> Path:
    """A user's speaker model, which is named by its ONNX file or by a folder that holds one."""
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        files = sorted(path.glob("*.onnx"))
        if len(files) != 1:
            raise UnbraidError(f"{path} holds {len(files)} .onnx files: name the one to use")
        (path,) = files
    return path


def _standard_model(path: Path) -> StandardModel:
    return StandardModel(read_bytes(path, _LARGEST_MODEL_BYTES), str(path))
