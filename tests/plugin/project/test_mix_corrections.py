import pytest

from unbraid.dsp.mix.model import RangeGain
from unbraid.dsp.speakers.model import Turn
from unbraid.project.corrections import (
    Diarisation,
    Merge,
    Person,
    RedactSpeaker,
    SetSpeakers,
    TurnEdit,
)
from unbraid.project.file import Edits
from unbraid.project.mix_corrections import mix_of

PEOPLE = Person(0, "Al"), Person(1, "Bea")
FOUND = Diarisation(PEOPLE, (Turn(0, 1, 2), Turn(1, 4, 5)))
GIVEN = TurnEdit("", (Turn(1, 4, 5),), (Turn(0, 4, 5),))
SWAPPED = SetSpeakers("", Diarisation(PEOPLE, (Turn(1, 1, 2), Turn(0, 4, 5))))


@pytest.mark.parametrize(
    ("later", "starts_s"),
    [((), [4]), ((GIVEN,), []), ((Merge(1, 0),), [1, 4]), ((SWAPPED,), [4])],
)
def test_a_redaction_keeps_to_its_person(later, starts_s):
    edits = mix_of(Edits((RedactSpeaker(1), *later), found=FOUND)).edits
    assert [round(edit.start_s) for edit in edits] == starts_s


@pytest.mark.parametrize("later", [GIVEN, Merge(1, 0), SWAPPED])
def test_a_muted_cough_stays_muted_in_another_stem(later):
    edits = mix_of(Edits((RangeGain("voice2", 4.2, 4.5, -100), later), found=FOUND)).edits
    assert edits == (RangeGain("voice1", 4.2, 4.5, -100),)
