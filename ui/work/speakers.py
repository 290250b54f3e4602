"""Operations on the survey of who is speaking. Each yields shares first, if it has to make it."""

from collections.abc import Generator
from typing import Any

from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.model import Turn
from unbraid.processors.speakers import Survey
from unbraid.project.analysis import found_by, surveyed
from unbraid.project.corrections import Roster, TurnEdit
from unbraid.project.plan import SurveyOrder
from unbraid.project.speakers import Schedule, schedules, to_turns
from unbraid.tracks.turns import Turns
from unbraid.ui.work.threaded import Pace, in_thread
from unbraid.ui.work.wire import Steps

_LEAST_CHANGE_S = 0.4  # decoding again also nudges edges, which is not what teaching is for
_SUREST = 0.99  # only the user's own turns are certain


def find(survey: SurveyOrder, voices: tuple[Voice, ...], count: int | None = None) -> Steps:
    """Yields the Roster."""
    yield found_by((yield from _surveyed(survey)), voices, count)


def adopt(survey: SurveyOrder, turns: Turns) -> Steps:
    """Yields a Roster with these turns, and with a model of each learned from them."""
    yield found_by((yield from _surveyed(survey)), turns=turns)


def teach(survey: SurveyOrder, speakers: Roster, asserted: tuple[Turn, ...]) -> Steps:
    """Yields a TurnEdit of the speech that goes to someone else, once models learn `asserted`."""
    made = yield from _surveyed(survey)
    now, given = (to_turns(speakers.people, turns) for turns in (speakers.turns, asserted))
    taught = [
        t._replace(speaker=speakers.lanes[t.speaker]) for t in made.taught(now, given.turns).turns
    ]
    yield changes(speakers, Roster(speakers.people, tuple(taught)), asserted)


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
                    added.append(Turn(lane, start_s, end_s, min(float(part.confidence), _SUREST)))
    text = f"Move {len(added)} like turn{'s' * (len(added) != 1)}"
    return TurnEdit(text, tuple(removed), tuple(added))


def _whole_s(old: dict[int, Schedule], part: Turn) -> float:
    """The length of the turn that this is a part of."""
    whole = old[part.speaker].at((part.start_s + part.end_s) / 2) or part
    return whole.end_s - whole.start_s


def _without(schedule: Schedule, turns: list[Turn]) -> Schedule:
    rest = Schedule(schedule.turns)
    for turn in turns:
        rest.cut(turn.start_s, turn.end_s)
    return rest


def _surveyed(survey: SurveyOrder) -> Generator[object, Any, Survey]:
    pace = Pace()
    return in_thread(lambda report: surveyed(*survey, lambda s: report(s if pace.due() else None)))
