"""Operations on the survey of who is speaking. Each reports shares, if it has to make it."""

from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.model import Turn
from unbraid.learn.speakers import diariser_of
from unbraid.processors.speakers import Survey
from unbraid.project.corrections import Diarisation, TurnEdit
from unbraid.project.survey import SurveyOrder
from unbraid.project.turns import changes, diarisation_of, to_turns
from unbraid.tracks.turns import Turns
from unbraid.ui.work.operation import Report


def find(
    order: SurveyOrder, voices: tuple[Voice, ...], count: int | None, report: Report
) -> Diarisation:
    return diarisation_of(_surveyed(order, report).speakers(count, voices))


def adopt(order: SurveyOrder, turns: Turns, report: Report) -> Diarisation:
    """With these turns, and with a model of each person that is learned from them."""
    return diarisation_of(_surveyed(order, report).speakers(turns=turns))


def teach(
    order: SurveyOrder, diarisation: Diarisation, asserted: tuple[Turn, ...], report: Report
) -> TurnEdit:
    """The speech that goes to someone else, once the models have learned `asserted`."""
    made = _surveyed(order, report)
    now, given = (to_turns(diarisation.people, turns) for turns in (diarisation.turns, asserted))
    taught = [
        t._replace(speaker=diarisation.speakers[t.speaker])
        for t in made.taught(now, given.turns).turns
    ]
    return changes(diarisation, Diarisation(diarisation.people, tuple(taught)), asserted)


def _surveyed(order: SurveyOrder, report: Report) -> Survey:
    return order.survey(diariser_of(order.method.processor(), order.speaker_model), report)
