"""The speakers and their turns, after the corrections."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter

from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.model import Turn
from unbraid.project.corrections import (
    AddSpeaker,
    Correction,
    Merge,
    Rename,
    Roster,
    SetSpeakers,
    Speaker,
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


def schedules(speakers: Roster) -> dict[int, Schedule]:
    """By lane."""
    return {
        lane: Schedule(turn for turn in speakers.turns if turn.speaker == lane)
        for lane in speakers.lanes
    }


def corrected_speakers(found: Roster, corrections: Sequence[Correction]) -> Roster:
    """A correction that names someone who is not there has no effect."""
    people, turns = {person.lane: person for person in found.people}, schedules(found)
    for each in corrections:
        match each:
            case SetSpeakers(_, speakers):
                people, turns = {p.lane: p for p in speakers.people}, schedules(speakers)
            case AddSpeaker(lane, name) if lane not in people:
                people[lane], turns[lane] = Speaker(lane, name), Schedule()
            case Rename(lane, name) if lane in people:
                people[lane] = people[lane]._replace(name=name)
            case Merge(lane, into) if lane != into and {lane, into} <= people.keys():
                del people[lane]
                for turn in turns.pop(lane).turns:
                    turns[into].add(turn._replace(speaker=into))
            case TurnEdit(_, removed, added) if all(turn.speaker in people for turn in added):
                for turn in removed:
                    turns.get(turn.speaker, Schedule()).cut(turn.start_s, turn.end_s)
                for turn in added:
                    turns[turn.speaker].add(turn)
    everyone = (turn for schedule in turns.values() for turn in schedule.turns)
    return Roster(tuple(people[lane] for lane in sorted(people)), _in_order(everyone))


def asserted_turns(found: Roster, corrections: Sequence[Correction]) -> tuple[Turn, ...]:
    """The stretches that the user has given to someone, as far as they still hold."""
    own = [
        SetSpeakers(each.text, Roster(each.speakers.people))
        if isinstance(each, SetSpeakers)
        else TurnEdit(each.text, each.removed, tuple(t for t in each.added if t.confidence == 1))
        if isinstance(each, TurnEdit)
        else each
        for each in corrections
    ]
    return corrected_speakers(Roster(found.people), own).turns


def changes(before: Roster, after: Roster, fixed: tuple[Turn, ...]) -> TurnEdit:
    """The stretches that one speaker loses and another gains, outside the `fixed` turns."""
    old, new = schedules(before), schedules(after)
    lost = {lane: _without(old[lane], [*new[lane].turns, *fixed]) for lane in old}
    gained = {lane: _without(new[lane], old[lane].turns) for lane in new}
    removed, added = [], []
    for turn in (turn for schedule in lost.values() for turn in schedule.turns):
        for lane, schedule in gained.items():
            for part in schedule.within(turn.start_s, turn.end_s):
                start_s, end_s = float(part.start_s), float(part.end_s)
                if end_s - start_s >= min(_LEAST_CHANGE_S, 0.9 * _whole_s(old, turn)):
                    removed.append(Turn(turn.speaker, start_s, end_s))
                    added.append(
                        Turn(lane, start_s, end_s, min(float(part.confidence), _HIGHEST_CONFIDENCE))
                    )
    text = f"Move {len(added)} like turn{'s' * (len(added) != 1)}"
    return TurnEdit(text, tuple(removed), tuple(added))


def from_turns(turns: Turns, voices: Sequence[Voice] = ()) -> Roster:
    """`voices` are those of the first speakers. There is always someone to give speech to."""
    models = dict(enumerate(voices))
    names = turns.names or ("Voice 1",)
    people = (Speaker(lane, name, models.get(lane)) for lane, name in enumerate(names))
    plain = (Turn(int(lane), *map(float, rest)) for lane, *rest in turns.turns)
    return Roster(tuple(people), _in_order(turn for turn in plain if turn.start_s < turn.end_s))


def to_turns(people: Sequence[Speaker], turns: Iterable[Turn]) -> Turns:
    """Numbered by their place among `people`, as processors and files want them."""
    places = {person.lane: place for place, person in enumerate(people)}
    numbered = (turn._replace(speaker=places[turn.speaker]) for turn in turns)
    return Turns(tuple(person.name for person in people), tuple(numbered))


def shares(speakers: Roster) -> dict[int, float]:
    """Each lane's part of all the talk, from 0 to 1."""
    talk_s = dict.fromkeys(speakers.lanes, 0.0)
    for turn in speakers.turns:
        talk_s[turn.speaker] += turn.end_s - turn.start_s
    total_s = sum(talk_s.values()) or 1.0
    return {lane: seconds / total_s for lane, seconds in talk_s.items()}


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
