"""The speakers and their turns, after the corrections."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

from unbraid.dsp.speakers.model import Doubt, Turn
from unbraid.processors.speakers import Speakers
from unbraid.project.corrections import (
    AddSpeaker,
    Correction,
    Diarisation,
    Merge,
    Person,
    Rename,
    SetSpeakers,
    TurnEdit,
)
from unbraid.tracks.turns import Turns

DOUBTFUL = 0.8  # a turn with less confidence than this is worth a listen

_SHORTEST_S = 0.015  # what is left of a turn that is cut shorter than this is dropped
_LEAST_CHANGE_S = 0.4  # Teach ignores shorter changes, since decoding again also shifts edges
_HIGHEST_CONFIDENCE = 0.99  # only the user's own turns are certain
_START, _END = attrgetter("start_s"), attrgetter("end_s")


class Schedule:
    """One speaker's turns, in order and never overlapping."""

    def __init__(self, turns: Iterable[Turn] = ()) -> None:
        self.turns: list[Turn] = []
        for turn in turns:
            if self.turns and turn.start_s < self.turns[-1].end_s:
                self.add(turn)
            else:
                self.turns.append(turn)

    def at(self, time_s: float) -> Turn | None:
        return next(iter(self.turns[self._touching(time_s, time_s)]), None)

    def within(self, start_s: float, end_s: float) -> list[Turn]:
        """The parts of the turns that lie between these times."""
        return [
            turn._replace(start_s=max(turn.start_s, start_s), end_s=min(turn.end_s, end_s))
            for turn in self.turns[self._touching(start_s, end_s)]
        ]

    def cut(self, start_s: float, end_s: float) -> None:
        if touched := self.turns[place := self._touching(start_s, end_s)]:
            left = touched[0]._replace(end_s=start_s), touched[-1]._replace(start_s=end_s)
            self.turns[place] = [turn for turn in left if turn.end_s - turn.start_s >= _SHORTEST_S]

    def add(self, turn: Turn) -> None:
        """It joins the turns that it touches, unless they are in doubt."""
        self.cut(turn.start_s, turn.end_s)
        near = self.turns[self._touching(turn.start_s - _SHORTEST_S, turn.end_s + _SHORTEST_S)]
        joined = [turn, *(t for t in near if min(t.confidence, turn.confidence) >= DOUBTFUL)]
        turn = turn._replace(start_s=min(map(_START, joined)), end_s=max(map(_END, joined)))
        self.turns[self._touching(turn.start_s, turn.end_s)] = [turn]

    def _touching(self, start_s: float, end_s: float) -> slice:
        first = bisect_right(self.turns, start_s, key=_END)
        return slice(first, bisect_left(self.turns, end_s, first, key=_START))


def schedules(diarisation: Diarisation) -> dict[int, Schedule]:
    """By speaker."""
    return {
        speaker: Schedule(turn for turn in diarisation.turns if turn.speaker == speaker)
        for speaker in diarisation.speakers
    }


def corrected_speakers(found: Diarisation, corrections: Sequence[Correction]) -> Diarisation:
    """A correction that names someone who is not there has no effect."""
    people, turns = {person.speaker: person for person in found.people}, schedules(found)
    for each in corrections:
        found = replace(found, doubts=_unresolved(found.doubts, each))
        match each:
            case SetSpeakers(_, found):
                people, turns = {p.speaker: p for p in found.people}, schedules(found)
            case AddSpeaker(speaker, name) if speaker not in people:
                people[speaker], turns[speaker] = Person(speaker, name), Schedule()
            case Rename(speaker, name) if speaker in people:
                people[speaker] = people[speaker]._replace(name=name)
            case Merge(speaker, into) if speaker != into and {speaker, into} <= people.keys():
                del people[speaker]
                for turn in turns.pop(speaker).turns:
                    turns[into].add(turn._replace(speaker=into))
            case TurnEdit(_, removed, added) if all(turn.speaker in people for turn in added):
                for turn in removed:
                    turns.get(turn.speaker, Schedule()).cut(turn.start_s, turn.end_s)
                for turn in added:
                    turns[turn.speaker].add(turn)
    everyone = (turn for schedule in turns.values() for turn in schedule.turns)
    present = tuple(people[speaker] for speaker in sorted(people))
    return replace(found, people=present, turns=_in_order(everyone))


def _unresolved(doubts: tuple[Doubt, ...], change: Correction) -> tuple[Doubt, ...]:
    """A doubt goes when its middle is corrected, or when its two people are made one."""
    if isinstance(change, TurnEdit):
        edited = *change.removed, *change.added
        middles_s = ((doubt, (doubt.start_s + doubt.end_s) / 2) for doubt in doubts)
        return tuple(d for d, s in middles_s if not any(t.start_s <= s < t.end_s for t in edited))
    if isinstance(change, Merge):
        now: dict[int | None, int] = {change.speaker: change.into}
        moved = (
            d._replace(speaker=now.get(d.speaker, d.speaker), other=now.get(d.other, d.other))
            for d in doubts
        )
        return tuple(d for d in moved if d.other is None or d.other != d.speaker)
    return doubts


def asserted_turns(found: Diarisation, corrections: Sequence[Correction]) -> tuple[Turn, ...]:
    """The stretches that the user has given to someone, as far as they still hold."""
    own = [
        SetSpeakers(each.text, Diarisation(each.diarisation.people))
        if isinstance(each, SetSpeakers)
        else TurnEdit(each.text, each.removed, tuple(t for t in each.added if t.confidence == 1))
        if isinstance(each, TurnEdit)
        else each
        for each in corrections
    ]
    return corrected_speakers(Diarisation(found.people), own).turns


def changes(before: Diarisation, after: Diarisation, fixed: tuple[Turn, ...]) -> TurnEdit:
    """The stretches that one speaker loses and another gains, outside the `fixed` turns."""
    old, new = schedules(before), schedules(after)
    lost = {speaker: _without(old[speaker], [*new[speaker].turns, *fixed]) for speaker in old}
    gained = {speaker: _without(new[speaker], old[speaker].turns) for speaker in new}
    removed, added = [], []
    for turn in (turn for schedule in lost.values() for turn in schedule.turns):
        for speaker, schedule in gained.items():
            for part in schedule.within(turn.start_s, turn.end_s):
                start_s, end_s = float(part.start_s), float(part.end_s)
                if end_s - start_s >= min(_LEAST_CHANGE_S, 0.9 * _whole_s(old, turn)):
                    removed.append(Turn(turn.speaker, start_s, end_s))
                    sure = min(float(part.confidence), _HIGHEST_CONFIDENCE)
                    added.append(Turn(speaker, start_s, end_s, sure))
    text = f"Move {len(added)} like turn{'s' * (len(added) != 1)}"
    return TurnEdit(text, tuple(removed), tuple(added))


def diarisation_of(found: Speakers) -> Diarisation:
    people = (Person(speaker, voice.name, voice) for speaker, voice in enumerate(found.voices))
    plain = (Turn(int(speaker), *map(float, rest)) for speaker, *rest in found.turns.turns)
    turns = _in_order(turn for turn in plain if turn.start_s < turn.end_s)
    doubts = tuple(doubt for doubt in found.doubts if 0 <= doubt.start_s < doubt.end_s)
    return Diarisation(tuple(people), turns, doubts, found.warnings, tuple(found.models.items()))


def to_turns(people: Sequence[Person], turns: Iterable[Turn]) -> Turns:
    """Numbered by their place among `people`, as processors and files want them."""
    places = {person.speaker: place for place, person in enumerate(people)}
    numbered = (turn._replace(speaker=places[turn.speaker]) for turn in turns)
    return Turns(tuple(person.name for person in people), tuple(numbered))


def shares(diarisation: Diarisation) -> dict[int, float]:
    """Each speaker's part of all the talk, from 0 to 1."""
    talk_s = dict.fromkeys(diarisation.speakers, 0.0)
    for turn in diarisation.turns:
        talk_s[turn.speaker] += turn.end_s - turn.start_s
    total_s = sum(talk_s.values()) or 1.0
    return {speaker: seconds / total_s for speaker, seconds in talk_s.items()}


def _whole_s(old: dict[int, Schedule], part: Turn) -> float:
    """The length of the turn that this is a part of."""
    whole = old[part.speaker].at((part.start_s + part.end_s) / 2) or part
    return whole.end_s - whole.start_s


def _without(schedule: Schedule, turns: list[Turn]) -> Schedule:
    rest = Schedule(schedule.turns)
    for turn in turns:
        rest.cut(turn.start_s, turn.end_s)
    return rest


def _in_order(turns: Iterable[Turn]) -> tuple[Turn, ...]:
    return tuple(sorted(turns, key=attrgetter("start_s", "speaker")))
