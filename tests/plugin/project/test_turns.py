import json
from dataclasses import replace

from unbraid.dsp.speakers.model import Doubt, Turn
from unbraid.project import tables
from unbraid.project.corrections import (
    VOICE_STEMS,
    AddSpeaker,
    Diarisation,
    Merge,
    Person,
    TurnEdit,
    Unvoice,
    of_tracks,
)
from unbraid.project.export import stem_files
from unbraid.project.turns import asserted_turns, changes, corrected_speakers

PEOPLE = Person(0, "Ann"), Person(1, "Bo")
FOUND = Diarisation(PEOPLE, (Turn(0, 0, 10, 0.9), Turn(1, 10, 50, 0.5), Turn(0, 50, 70, 0.9)))


def giving(start_s, end_s, loser, gainer):
    return TurnEdit("", (Turn(loser, start_s, end_s),), (Turn(gainer, start_s, end_s),))


def test_a_range_is_cut_from_one_speaker_and_joins_the_turn_of_another():
    made = [giving(10, 12, 1, 0)]
    assert corrected_speakers(FOUND, made).turns[:2] == (Turn(0, 0, 12), Turn(1, 12, 50, 0.5))
    assert asserted_turns(FOUND, made) == (Turn(0, 10, 12),)


def test_no_speech_is_lost_when_the_correction_that_added_its_speaker_is_removed():
    made = [AddSpeaker(2, "Cy"), giving(20, 30, 1, 2)]
    assert Turn(2, 20, 30) in corrected_speakers(FOUND, made).turns
    assert corrected_speakers(FOUND, made[1:]) == FOUND


def test_a_correction_of_pitch_follows_its_speech_to_another_speaker():
    assert of_tracks([Unvoice(1500, 1600, 1), giving(10, 20, 1, 0)]) == (Unvoice(1500, 1600, 0),)
    assert of_tracks([Unvoice(100, 200, 0), Merge(0, 1)]) == (Unvoice(100, 200, 1),)


def test_teaching_moves_like_speech_but_not_what_the_user_has_set():
    taught = Diarisation(PEOPLE, (Turn(0, 0, 70, 0.9),))
    edit = changes(FOUND, taught, fixed=(Turn(1, 10, 20),))
    assert (edit.removed, edit.added) == ((Turn(1, 20, 50),), (Turn(0, 20, 50, 0.9),))


def test_any_names_give_stems_files_of_their_own():
    names = "../up", "ann", "Ann", "Remix", "Voice 5", "nul", "..", "李" * 200
    files = "_up", "ann", "Ann_2", "Remix_2", "voice5", "nul_", "voice7", "李" * 40, "background"
    assert stem_files((*VOICE_STEMS, "background"), names) == list(files)


def test_doubts_are_saved_and_go_once_they_are_settled():
    who, same, missed = (
        Doubt("who", 10, 12, 1, 0),
        Doubt("same", 20, 30, 0, 1),
        Doubt("missed", 70, 71),
    )
    found = replace(FOUND, doubts=(who, same, missed), warnings=("close",), models=(("m", "1"),))
    assert tables.diarisation(json.loads(json.dumps(tables.of_diarisation(found)))) == found
    assert corrected_speakers(found, [giving(10, 12, 1, 0)]).doubts == (same, missed)
    assert corrected_speakers(found, [Merge(1, 0)]).doubts == (missed,)
