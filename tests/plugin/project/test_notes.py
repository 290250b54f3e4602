from unbraid.project.corrections import NoteEdit, SpeakerNote
from unbraid.project.notes import corrected_notes, for_midi, rows_of, table_of

FIRST, SECOND = SpeakerNote(0, 0, 1, 60, 90, 0, 100, 60), SpeakerNote(0, 1, 2, 62, 90, 100, 200, 62)
OTHER = FIRST._replace(speaker=1)


def corrected(found, *edits):
    return sorted(rows_of(corrected_notes(table_of(found), edits)))


def test_an_added_note_shortens_those_of_its_voice_with_their_bends():
    added = SpeakerNote(0, 0.75, 1.5, 70, 90)
    left = FIRST._replace(end_s=0.75, stop=75), SECOND._replace(start_s=1.5, first=150)
    result = corrected([FIRST, SECOND, OTHER], NoteEdit("", (), (added,)))
    assert result == [left[0], added, left[1], OTHER]


def test_a_deleted_note_stays_away_when_a_setting_has_moved_it():
    moved = [FIRST._replace(start_s=0.125, end_s=1.125, key=61), SECOND._replace(start_s=1.125)]
    assert corrected(moved, NoteEdit("", (FIRST,))) == moved[1:]


def test_a_range_cuts_notes_and_keeps_their_bends_in_place():
    (notes,) = for_midi(table_of([FIRST, SECOND, OTHER]), [0], range(50, 125))
    spans = [(note.start_s, note.end_s, note.frames) for note in notes]
    assert spans == [(0, 0.5, range(50)), (0.5, 0.75, range(50, 75))]
