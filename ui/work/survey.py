"""Operations on the survey of who is speaking. Each yields shares first, if it has to make it."""

from collections.abc import Generator
from typing import Any

from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.model import Turn
from unbraid.learn.speakers import diariser_of
from unbraid.processors.speakers import Survey
from unbraid.project.corrections import Diarisation
from unbraid.project.survey import SurveyOrder
from unbraid.project.turns import changes, diarisation_of, to_turns
from unbraid.tracks.turns import Turns
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.threaded import in_thread


def find(survey: SurveyOrder, voices: tuple[Voice, ...], count: int | None = None) -> Steps:
    """Yields the Diarisation."""
    yield diarisation_of((yield from _surveyed(survey)).speakers(count, voices))


def adopt(survey: SurveyOrder, turns: Turns) -> Steps:
    """Yields a Diarisation with these turns, and with a model of each learned from them."""
    yield diarisation_of((yield from _surveyed(survey)).speakers(turns=turns))


def teach(survey: SurveyOrder, diarisation: Diarisation, asserted: tuple[Turn, ...]) -> Steps:
    """Yields a TurnEdit of the speech that goes to someone else, once models learn `asserted`."""
    made = yield from _surveyed(survey)
    now, given = (to_turns(diarisation.people, turns) for turns in (diarisation.turns, asserted))
    taught = [
        t._replace(speaker=diarisation.speakers[t.speaker])
        for t in made.taught(now, given.turns).turns
    ]
    yield changes(diarisation, Diarisation(diarisation.people, tuple(taught)), asserted)


def _surveyed(order: SurveyOrder) -> Generator[object, Any, Survey]:
    method, model = order.method.processor, order.speaker_model
    return in_thread(lambda report: order.survey(diariser_of(method(), model), report))
