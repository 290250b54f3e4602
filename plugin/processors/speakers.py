"""The speakers of a recording: their voices, their names and their order."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import overload

import numpy as np

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.speakers.diarisation.finder import TurnFinder
from unbraid.dsp.speakers.enrolment import Enrolment
from unbraid.dsp.speakers.hearing.excerpts import talk_of
from unbraid.dsp.speakers.hearing.features import RATE
from unbraid.dsp.speakers.matching import matches
from unbraid.dsp.speakers.model import Doubt, Turn
from unbraid.dsp.speakers.turns import in_order
from unbraid.tracks.turns import Turns

TurnsSource = Turns | str | os.PathLike[str]

_UNHEARD = Voice("", np.zeros(0, np.float32), np.zeros(0, np.float32))


@dataclass(frozen=True)
class Speakers(Sequence[Voice]):
    """The people in a recording, and when each talks. It is also a sequence of their voices.

    Attributes:
        doubts: the stretches that are worth a listen, in order.
        warnings: what may be wrong with the result as a whole.
        models: the name and the checksum or revision of each model that found them.
    """

    voices: tuple[Voice, ...]
    turns: Turns
    doubts: tuple[Doubt, ...] = ()
    warnings: tuple[str, ...] = ()
    models: Mapping[str, str] = field(default_factory=dict)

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
        finder: TurnFinder,
        settings: TrackerSettings,
        network: str,
        models: Mapping[str, str],
        warnings: tuple[str, ...],
    ) -> None:
        """`network` is the checksum of the one whose embeddings the voices will hold."""
        self._finder, self._front_end, self._most = finder, settings.front_end, settings.voices
        self._network, self._models, self._warnings = network, models, warnings
        self.length_s = finder.length_s

    def speakers(
        self,
        count: int | None = None,
        voices: Sequence[Voice] = (),
        turns: Turns | None = None,
        fewest: int | None = None,
        most: int | None = None,
    ) -> Speakers:
        """Enrolled `voices` come first, and then the others in the order in which they speak.

        There are `count` people, or one for each name in the given `turns`, or as many as are
        heard, from `fewest` to `most`. An enrolled voice that is none of them keeps its place, with
        no turns.
        """
        check_count(count, len(voices), self._most, turns, fewest, most)
        if turns is None:
            found = self._find(count or fewest or 1, count or most or self._most, voices)
        else:
            found = self._learn(load_turns(turns, len(voices), self._most))
        order = matches(voices, found)
        unheard = [voice.name for voice, k in zip(voices, order, strict=True) if k is None]
        if turns or found.turns.turns or not voices:  # with no talk there is one silent voice
            order += [k for k in range(len(found)) if k not in order]
        if len(order) > self._most:
            raise UnbraidError(
                f"{unheard[0]} is none of the {len(found)} people in the turns, and there is no "
                "room for another: leave that voice out, or use its name in the turns"
            )
        order += [None] * ((count or fewest or 0) - len(order))
        found = _arranged(found, order, voices)
        warnings = [*self._warnings, *found.warnings]
        warnings += [
            f"the voice {name!r} was not heard, so it has no turns: if they do talk, learn their "
            "voice from a recording like this one"
            for name in unheard
        ]
        close = (doubt for doubt in found.doubts[::-1] if doubt.kind in ("same", "split"))
        warnings += [
            f"the count of people is a close call, as {text} (listen at {start_s:.1f} s): give the "
            "count with --speakers if you know it"
            for text, start_s in {d.text(found.turns.names): d.start_s for d in close}.items()
        ]
        return replace(found, warnings=tuple(warnings), models=self._models)

    def taught(self, turns: Turns, corrections: Sequence[Turn]) -> Turns:
        """The turns that are found once the speakers' models have learned from `corrections`."""
        said = self._finder.relearn(turns.turns, corrections, len(turns.names))
        return Turns(turns.names, tuple(said))

    def _find(self, fewest: int, most: int, enrolled: Sequence[Voice]) -> Speakers:
        """Unnamed, and in the order in which they first speak."""
        turns, unsure, crowded = self._finder.find_turns(fewest, most)
        order = list(dict.fromkeys(turn.speaker for turn in turns))
        said, doubts = _renumbered(turns, unsure, order)
        found = replace(self._learn(Turns(("",) * max(len(order), 1), said)), doubts=doubts)
        if len(order) > (room := self._most - matches(enrolled, found).count(None)) > 0:
            return self._find(min(fewest, room), room, enrolled)
        if crowded and most == self._most:
            limit = (
                f"more than {most} people seem to talk, which is the limit, so some share a voice"
            )
            return replace(found, warnings=(limit,))
        return found

    def _learn(self, turns: Turns) -> Speakers:
        """A voice for each speaker, learned where they talk alone."""
        weights, voices = self._finder.alone(turns.turns, len(turns.names)), []
        for speaker, embedding in enumerate(self._finder.voice_embeddings(weights)):
            enrolment = Enrolment(self._front_end, None)
            enrolment.hear([talk_of(speaker, self._finder.excerpts, weights)[None]], RATE)
            voices.append(replace(enrolment.voice(""), embedding=embedding, network=self._network))
        return Speakers.named(voices, turns)


def check_count(
    count: int | None,
    enrolled: int,
    limit: int,
    turns: object,
    fewest: int | None = None,
    most: int | None = None,
) -> None:
    for number, least in (count, max(enrolled, 1)), (fewest, 1), (most, max(enrolled, 1)):
        if number is None:
            continue
        if turns is not None:
            raise UnbraidError("the turns say how many speakers there are: leave out the count")
        if not (isinstance(number, int | np.integer) and least <= number <= limit):
            raise UnbraidError(f"there can be {least} to {limit} speakers, not {number!r}")
    if count and (fewest or most):
        raise UnbraidError("give the count of speakers or its limits, and not both")
    if fewest and most and fewest > most:
        raise UnbraidError(f"there cannot be at least {fewest} speakers and at most {most}")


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


def _renumbered(
    turns: Sequence[Turn], doubts: Sequence[Doubt], order: Sequence[int | None]
) -> tuple[tuple[Turn, ...], tuple[Doubt, ...]]:
    """`order` has the old number of each speaker. Doubts that name nobody who talks are dropped."""
    new = {old: place for place, old in enumerate(order) if old is not None}
    said = in_order([turn._replace(speaker=new[turn.speaker]) for turn in turns])
    known: dict[int | None, int | None] = {None: None, **{old: new[old] for old in new}}
    return tuple(said), tuple(
        doubt._replace(speaker=known[doubt.speaker], other=known[doubt.other])
        for doubt in doubts
        if doubt.speaker in known and doubt.other in known
    )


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
    said, doubts = _renumbered(found.turns.turns, found.doubts, order)
    named = tuple(name or f"Voice {k + 1}" for k, name in enumerate(names))
    arranged = Speakers.named(voices, Turns(named, said))
    return replace(arranged, doubts=doubts, warnings=found.warnings)


def model_file(path: Path) -> Path:
    """A user's speaker model, which is named by its ONNX file or by a folder that holds one."""
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        files = sorted(path.glob("*.onnx"))
        if len(files) != 1:
            raise UnbraidError(f"{path} holds {len(files)} .onnx files: name the one to use")
        (path,) = files
    return path
