from pathlib import Path

import numpy as np
import pytest

from unbraid.dsp.speakers.model import Turn
from unbraid.files.audio.sound import Sound
from unbraid.project.arrays import ArrayFile
from unbraid.project.cache import AnalysisCache
from unbraid.project.chunks import ChunkedStems, chunks_of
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
from unbraid.project.export import Export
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


def test_a_correction_spoils_only_the_chunks_that_hear_it():
    before = chunks_of(FOUND, "")
    for span, spoilt in (((25, 30), [1]), ((39, 39.5), [1, 2])):
        after = chunks_of(corrected_speakers(FOUND, [giving(*span, 1, 0)]), "")
        assert [number for number in before if before[number] != after[number]] == spoilt


def test_chunks_join_without_a_seam(tmp_path):
    rate, audio = 1000, ArrayFile(tmp_path / "audio", (1,))
    audio.append(whole := np.random.default_rng(0).standard_normal((70 * rate, 1), np.float32))
    stems = ChunkedStems(audio, rate, (0, 1), chunks_of(FOUND, ""))
    for chunk in stems.chunks.values():
        assert len(stems.read(0, len(whole))) == chunk.number * 20 * rate
        heard = whole[chunk.heard_s[0] * rate : chunk.heard_s[1] * rate, None] / len(chunk.speakers)
        with stems.writing(chunk) as write:  # the cuts fall in the margins and in both fades
            for piece in np.split(heard, [900, 2007, 20_005, 22_011, 23_000]):
                write(np.repeat(piece, len(chunk.speakers), 1))
    parts = [stems.read(start, start + 4001) for start in range(0, len(whole), 4001)]
    assert np.abs(np.concatenate(parts).sum(1) - whole).max() < 1e-6


def test_a_chunk_that_is_given_up_leaves_no_file(tmp_path):
    stems = ChunkedStems(ArrayFile(tmp_path / "audio", (1,)), 1000, (0, 1), chunks_of(FOUND, ""))
    chunk = stems.chunks[0]
    with pytest.raises(GeneratorExit), stems.writing(chunk) as write:
        write(np.ones((500, len(chunk.speakers), 1), np.float32))
        raise GeneratorExit
    assert not list(tmp_path.iterdir())


def test_a_correction_works_out_only_the_chunks_that_it_touches():
    found = Diarisation(FOUND.people, tuple(Turn(1, at_s, at_s + 5) for at_s in (5, 25, 45)))
    before = chunks_of(found, "")
    after = chunks_of(corrected_speakers(found, [giving(25, 30, 1, 0)]), "")
    assert [number for number in before if before[number] is not after[number]] == [1]


def test_any_names_give_stems_files_of_their_own():
    names = "../up", "ann", "Ann", "Remix", "Voice 5", "nul", "..", "李" * 200
    roster = Diarisation(tuple(map(Person, range(8), names)))
    cache = AnalysisCache(Path("talk.wav"), 8000, None, None, None, (*VOICE_STEMS, "background"))
    files = "_up", "ann", "Ann_2", "Remix_2", "voice5", "_", "voice7", "李" * 40, "background"
    assert Export(cache, Sound(8000, 1, "16"), roster).endings("stems") == [
        f"/{n}.wav" for n in files
    ]
