"""The three kinds of editing, which the timeline's tools and the commands both use."""

from typing import NamedTuple

from unbraid.ui.state.document import Document
from unbraid.ui.state.note_editing import NoteEditing
from unbraid.ui.state.pitch_editing import PitchEditing
from unbraid.ui.state.turn_editing import TurnEditing


class Editors(NamedTuple):
    turns: TurnEditing
    notes: NoteEditing
    pitch: PitchEditing

    @classmethod
    def of(cls, document: Document) -> "Editors":
        return cls(TurnEditing(document), NoteEditing(document), PitchEditing(document))
