"""The corrections of notes, made from what is selected."""

from itertools import groupby

import numpy as np
from PySide6.QtCore import QObject, Signal

from unbraid.base.parameters import GRID_BEATS
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.project.corrections import NoteEdit, SpeakerNote
from unbraid.project.notes import NoteTable, part_of, rows_of
from unbraid.ui.state.document import Document

Notes = tuple[SpeakerNote, ...]

_SHORTEST_S = 0.02
_MOST_SELECTED = 2000
_VELOCITY = 90  # of a note that is added with none near it
_LOWEST_KEY, _HIGHEST_KEY = 12, 108


class NoteEditing(QObject):
    sounded = Signal(object)  # a note that the user would like to hear

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._selection = document, document.selection
        self._seen: NoteTable | None = None
        document.changed.connect(self._forget_gone)

    @property
    def beat_s(self) -> float:
        now = self._document.pitch.now
        return 60 / float(now.values["tempo_bpm"]) if now else 0.5

    @property
    def grid_s(self) -> float:
        """0 for no grid."""
        now = self._document.pitch.now
        return GRID_BEATS[str(now.values["grid"])] * self.beat_s if now else 0.0

    @property
    def has_tempo(self) -> bool:
        """Whether the user has set a tempo or a grid."""
        now = self._document.pitch.now
        usual = now and now.values["tempo_bpm"] == now.parameters["tempo_bpm"].default
        return bool(now and (self.grid_s or not usual))

    @property
    def _step_s(self) -> float:
        """A cell of the grid, or a frame if there is no grid."""
        return self.grid_s or 1 / FRAME_RATE

    def snapped(self, time_s: float) -> float:
        return round(time_s / self._step_s) * self._step_s

    def within(self, start_s: float, end_s: float, low: float = 0, high: float = 127) -> Notes:
        """The notes that sound between these times, on keys from `low` to `high`."""
        table = self._document.results.notes
        timely = (table["end_s"] > start_s) & (table["start_s"] < end_s)
        return rows_of(table[timely & (table["key"] >= low) & (table["key"] <= high)])

    def select(self, notes: Notes) -> None:
        if len(notes) > _MOST_SELECTED:
            self._document.noticed.emit(f"No more than {_MOST_SELECTED} notes can be selected.")
            notes = ()
        self._selection.set_notes(notes)
        if len(notes) == 1:
            self.sounded.emit(notes[0])

    def select_all(self) -> None:
        table = self._document.results.notes
        self._selection.set_notes(rows_of(table) if len(table) <= _MOST_SELECTED else ())

    def neighbour(self, backwards: bool) -> SpeakerNote | None:
        """The note after the selected ones, or after the playhead."""
        table = self._document.results.notes
        starts = [note.start_s for note in self._selection.notes]
        here_s = (min if backwards else max)(starts, default=self._selection.playhead_s - 1e-6)
        away_s = (table["start_s"] - here_s) * (-1 if backwards else 1)
        if not (away_s > 0).any():
            return None
        return SpeakerNote._make(table[np.where(away_s > 0, away_s, np.inf).argmin()].tolist())

    def shifted(self, by_s: float, keys: int) -> Notes:
        """The selected notes, moved as far as the recording and the keyboard allow."""
        notes = self._selection.notes
        room_s = max(self._document.duration_s - max(note.end_s for note in notes), 0)
        by_s = min(max(by_s, -min(note.start_s for note in notes)), room_s)
        keys = max(keys, _LOWEST_KEY - min(note.key for note in notes))
        keys = min(keys, max(_HIGHEST_KEY - max(note.key for note in notes), 0))
        return tuple(
            n._replace(start_s=n.start_s + by_s, end_s=n.end_s + by_s, key=n.key + keys)
            for n in notes
        )

    def resized(self, edge: str, by_s: float) -> Notes:
        """The selected notes with their start_s or their end_s moved."""
        least_s, last_s = self.grid_s or _SHORTEST_S, self._document.duration_s
        return tuple(
            n._replace(start_s=max(min(n.start_s + by_s, n.end_s - least_s), 0.0))
            if edge == "start_s"
            else n._replace(end_s=max(min(n.end_s + by_s, last_s), n.start_s + least_s))
            for n in self._selection.notes
        )

    def replace(self, verb: str, added: Notes, removed: Notes | None = None) -> None:
        """Put `added` in place of the selected notes, or of `removed`, and select them."""
        removed = self._selection.notes if removed is None else removed
        if added != removed:
            count = len(removed) or len(added)
            text = f"{verb} {'a note' if count == 1 else f'{count} notes'}"
            self._document.correct(NoteEdit(text, removed, added))
            self._selection.set_notes(added)

    def transpose(self, keys: int) -> None:
        self.replace("Move", notes := self.shifted(0, keys))
        self.sounded.emit(notes[0])

    def nudge(self, steps: int) -> None:
        self.replace("Move", self.shifted(steps * self._step_s, 0))

    def lengthen(self, steps: int) -> None:
        self.replace("Resize", self.resized("end_s", steps * self._step_s))

    def delete(self) -> None:
        self.replace("Delete", ())

    def split(self) -> None:
        """At the playhead. A selected note that the playhead is not in is split in the middle."""
        here_s = self._selection.playhead_s
        whole, parts = [], []
        for note in self._selection.notes or self.within(here_s, here_s):
            middle_s = (note.start_s + note.end_s) / 2
            places = self.snapped(here_s), here_s, self.snapped(middle_s), middle_s
            room = note.start_s + _SHORTEST_S, note.end_s - _SHORTEST_S
            if at_s := next((t for t in places if room[0] <= t <= room[1]), None):
                whole.append(note)
                parts += [part_of(note, note.start_s, at_s), part_of(note, at_s, note.end_s)]
        self.replace("Split", tuple(parts), tuple(whole))

    def join(self) -> None:
        """Each voice's selected notes become one, on the key of the longest."""
        joined = []
        for _, group in groupby(sorted(self._selection.notes), lambda note: note.speaker):
            notes = list(group)
            longest = max(notes, key=lambda note: note.end_s - note.start_s)
            note = longest._replace(start_s=notes[0].start_s, end_s=notes[-1].end_s)
            if all(each.first < each.stop and each.key == note.key for each in notes):
                joined.append(note._replace(first=notes[0].first, stop=notes[-1].stop))
            else:  # its bends would go on playing the other keys
                joined.append(note._replace(first=0, stop=0))
        self.replace("Join", tuple(joined))

    def add(self, time_s: float | None = None, key: int | None = None) -> None:
        """A cell or half a beat long. By default it is at the playhead, on the pitch sung there."""
        time_s = self._selection.playhead_s if time_s is None else max(time_s, 0.0)
        speaker, step_s = self._selection.speaker, self._step_s
        start_s = (time_s + 1e-9) // step_s * step_s
        near = [note for note in self.within(time_s - 5, time_s + 5) if note.speaker == speaker]
        model = min(near, key=lambda note: abs(note.start_s - time_s), default=None)
        if key is None:
            sung = self._document.results.f0_hz[round(time_s * FRAME_RATE) :][
                :1, speaker : speaker + 1
            ]
            key = round(semitones(sung).item()) if sung.any() else model.key if model else 60
        later_s = [note.start_s for note in near if note.start_s >= start_s + _SHORTEST_S]
        end_s = min([start_s + (self.grid_s or self.beat_s / 2), *later_s])
        note = SpeakerNote(
            speaker, start_s, end_s, key, model.velocity if model else _VELOCITY, 0, 0, key
        )
        self.replace("Add", (note,), ())
        self.sounded.emit(note)

    def _forget_gone(self) -> None:
        """A setting or an undo may have taken selected notes away."""
        table, selected = self._document.results.notes, self._selection.notes
        if table is not self._seen and selected:
            span = min(note.start_s for note in selected), max(note.end_s for note in selected)
            present = set(self.within(*span))
            self._selection.set_notes(tuple(note for note in selected if note in present))
        self._seen = table
