"""The corrections of notes, made from what is selected."""

from collections.abc import Callable
from itertools import groupby

import numpy as np
from PySide6.QtCore import QObject, Signal

from unbraid.base.parameters import GRID_BEATS, NOTES, Value, defaults
from unbraid.dsp.arrays import Doubles
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.project.corrections import NoteEdit, SpeakerNote
from unbraid.project.notes import NoteTable, part_of, rows_of
from unbraid.ui.state.document import Document

Notes = tuple[SpeakerNote, ...]

_SHORTEST_S = 0.02
_MOST_SELECTED = 2000
_VELOCITY = 90  # of a note that is added with none near it
_LOWEST_KEY, _HIGHEST_KEY = 12, 108
LOUDEST = 127  # velocity


class NoteEditing(QObject):
    sounded = Signal(object)  # a note that the user would like to hear

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._selection = document, document.selection
        self._seen: NoteTable | None = None
        document.changed.connect(self._forget_gone)

    @property
    def tempo_map(self) -> TempoMap:
        values = self._values
        if values["follow_tempo"] and (found := self._document.results.beats):
            return found
        return TempoMap.steady(float(values["tempo_bpm"]), float(values["beat_one_s"]))

    @property
    def cell_beats(self) -> float:
        """The length of a cell of the grid, or 0 for no grid."""
        return GRID_BEATS[str(self._values["grid"])]

    @property
    def has_tempo(self) -> bool:
        """Whether the user has set anything about the beat."""
        usual = defaults(NOTES)
        names = "tempo_bpm", "grid", "follow_tempo", "beat_one_s"
        return any(self._values[name] != usual[name] for name in names)

    @property
    def _values(self) -> dict[str, Value]:
        now = self._document.pitch.now
        return now.values if now else defaults(NOTES)

    def snapped(self, time_s: float) -> float:
        return self._time_of(round(self._steps(time_s)))

    def _steps(self, time_s: float) -> float:
        """A time in cells of the grid, or in frames if there is no grid."""
        cell = self.cell_beats
        return float(self.tempo_map.beat_at(time_s)) / cell if cell else time_s * FRAME_RATE

    def _time_of(self, steps: float) -> float:
        cell = self.cell_beats
        return float(self.tempo_map.time_at(steps * cell)) if cell else steps / FRAME_RATE

    def _span_s(self, from_s: float, steps: float) -> float:
        return self._time_of(self._steps(from_s) + steps) - from_s

    def _mover(self, from_s: float, by_s: float) -> Callable[[Doubles], Doubles]:
        """Moves `from_s` by `by_s`, and other times by as many beats, so they keep to the grid."""
        beats = self.tempo_map
        if not by_s or len(set(beats.tempos_bpm.round(6))) == 1:
            return lambda times_s: times_s + by_s
        by_beats = beats.beat_at(from_s + by_s) - beats.beat_at(from_s)
        return lambda times_s: beats.time_at(beats.beat_at(times_s) + by_beats)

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

    def shifted(self, by_s: float, keys: int, from_s: float | None = None) -> Notes:
        """The selected notes, moved as far as the recording and the keyboard allow.

        `by_s` is how far the time `from_s` moves, which is by default the first note's start.
        """
        notes = self._selection.notes
        spans_s = np.array([(note.start_s, note.end_s) for note in notes])
        first_s, last_s = spans_s.min(), spans_s.max()
        moved_s = self._mover(first_s if from_s is None else from_s, by_s)(spans_s)
        if moved_s.min() < 0:
            moved_s = np.maximum(self._mover(first_s, -first_s)(spans_s), 0)
        elif by_s > 0 and moved_s.max() > self._document.duration_s:
            moved_s = self._mover(last_s, max(self._document.duration_s - last_s, 0))(spans_s)
        keys = max(keys, _LOWEST_KEY - min(note.key for note in notes))
        keys = min(keys, max(_HIGHEST_KEY - max(note.key for note in notes), 0))
        # With no centre, a note sounds at its key, however far from that it was sung.
        return tuple(
            n._replace(
                start_s=start_s, end_s=end_s, key=n.key + keys, centre=0 if keys else n.centre
            )
            for n, (start_s, end_s) in zip(notes, moved_s.tolist(), strict=True)
        )

    def resized(self, edge: str, by_s: float, from_s: float | None = None) -> Notes:
        """The selected notes with their start_s or their end_s moved, as in `shifted`."""
        notes, last_s = self._selection.notes, self._document.duration_s
        edges_s = np.array([getattr(note, edge) for note in notes])
        moved_s = self._mover(edges_s[0] if from_s is None else from_s, by_s)(edges_s).tolist()
        least = 1 if self.cell_beats else _SHORTEST_S * FRAME_RATE
        return tuple(
            n._replace(start_s=max(min(to_s, n.end_s + self._span_s(n.end_s, -least)), 0.0))
            if edge == "start_s"
            else n._replace(
                end_s=max(min(to_s, last_s), n.start_s + self._span_s(n.start_s, least))
            )
            for n, to_s in zip(notes, moved_s, strict=True)
        )

    def accented(self, by: int) -> Notes:
        """The selected notes with this much added to their velocities."""
        return tuple(
            note._replace(velocity=min(max(note.velocity + by, 1), LOUDEST))
            for note in self._selection.notes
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
        first_s = min(note.start_s for note in self._selection.notes)
        self.replace("Move", self.shifted(self._span_s(first_s, steps), 0))

    def lengthen(self, steps: int) -> None:
        by_s = self._span_s(self._selection.notes[0].end_s, steps)
        self.replace("Resize", self.resized("end_s", by_s))

    def accent(self, by: int) -> None:
        self.replace("Change the velocity of", notes := self.accented(by))
        self.sounded.emit(notes[0])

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
        speaker, beats = self._selection.speaker, self.tempo_map
        start_s = self._time_of(self._steps(time_s + 1e-9) // 1)
        near = [note for note in self.within(time_s - 5, time_s + 5) if note.speaker == speaker]
        model = min(near, key=lambda note: abs(note.start_s - time_s), default=None)
        if key is None:
            sung = self._document.results.f0_hz[round(time_s * FRAME_RATE) :][
                :1, speaker : speaker + 1
            ]
            key = round(semitones(sung).item()) if sung.any() else model.key if model else 60
        later_s = [note.start_s for note in near if note.start_s >= start_s + _SHORTEST_S]
        usual_s = float(beats.time_at(beats.beat_at(start_s) + (self.cell_beats or 0.5)))
        end_s = min([usual_s, *later_s])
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
