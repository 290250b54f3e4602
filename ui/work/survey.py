"""Operations on the survey of who is speaking. Each yields shares first, if it has to make it."""

from collections.abc import Generator
from typing import Any

from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.model import Turn
from unbraid.processors.speakers import Survey
from unbraid.project.analysis import found_by, surveyed
from unbraid.project.corrections import Diarisation
from unbraid.project.plan import SurveyOrder
from unbraid.project.turns import changes, to_turns
from unbraid.tracks.turns import Turns
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.threaded import Pace, in_thread


def find(survey: SurveyOrder, voices: tuple[Voice, ...], count: int | None = None) -> Steps:
    """Yields the Diarisation."""
    yield found_by((yield from _surveyed(survey)), voices, count)


def adopt(survey: SurveyOrder, turns: Turns) -> Steps:
    """Yields a Diarisation with these turns, and with a model of each learned from them."""
    yield found_by((yield from _surveyed(survey)), turns=turns)


def teach(survey: SurveyOrder, diarisation: Diarisation, asserted: tuple[Turn, ...]) -> Steps:
    """Yields a TurnEdit of the speech that goes to someone else, once models learn `asserted`."""
    made = yield from _surveyed(survey)
    now, given = (to_turns(diarisation.people, turns) for turns in (diarisation.turns, asserted))
    taught = [
        t._replace(speaker=diarisation.speakers[t.speaker])
        for t in made.taught(now, given.turns).turns
    ]
    yield changes(diarisation, Diarisation(diarisation.people, tuple(taught)), asserted)


def _surveyed(survey: SurveyOrder) -> Generator[object, Any, Survey]:
    pace = Pace()
    return in_thread(lambda report: surveyed(*survey, lambda s: report(s if pace.due() else None)))
