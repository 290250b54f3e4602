"""The notes of every lane in one table. The piano roll and the MIDI are both made from it."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import Note
from unbraid.project.corrections import Correction, LaneNote, NoteEdit
from unbraid.tracks.tracks import Tracks

NOTE = np.dtype([(name, "f8" if name.endswith("_s") else "i4") for name in LaneNote._fields])
NoteTable = NDArray[np.void]

SHORTEST_S = 0.005  # what is left of a note that is cut shorter than this is dropped


def table_of(notes: Iterable[LaneNote]) -> NoteTable:
    return np.array(list(notes), NOTE)


def rows_of(table: NoteTable) -> tuple[LaneNote, ...]:
    return tuple(map(LaneNote._make, table.tolist()))


def found_in(tracks: Tracks) -> NoteTable:
    return table_of(
        LaneNote(lane, n.start_s, n.end_s, n.key, n.velocity, *_ends(n.frames), n.centre)
        for lane, notes in enumerate(tracks.notes())
        for n in notes
    )


def corrected_notes(found: NoteTable, corrections: Sequence[Correction]) -> NoteTable:
    """A lane sounds one note at a time, so a note that is added shortens those under it.

    A removal takes whichever notes have their middle within it. It therefore still holds when a
    setting has moved them a little.
    """
    edits = [each for each in corrections if isinstance(each, NoteEdit)]
    if not edits:
        return found
    table = np.concatenate([found, table_of(note for edit in edits for note in edit.added)])
    lanes, starts, ends = (table[name].copy() for name in ("lane", "start_s", "end_s"))
    present, count = np.arange(len(table)) < len(found), len(found)

    def under(note: LaneNote) -> list[int]:
        touching = present & (starts < note.end_s) & (ends > note.start_s) & (lanes == note.lane)
        return list(np.flatnonzero(touching).tolist())

    for edit in edits:
        for note in edit.removed:
            for k in under(note):
                present[k] = not note.start_s <= (starts[k] + ends[k]) / 2 <= note.end_s
        for note in edit.added:
            for k in under(note):
                old = LaneNote._make(table[k].tolist())
                leads = note.start_s - old.start_s >= SHORTEST_S
                span = (old.start_s, note.start_s) if leads else (note.end_s, old.end_s)
                table[k], (starts[k], ends[k]) = part_of(old, *span), span
                present[k] = ends[k] - starts[k] >= SHORTEST_S
            present[count], count = True, count + 1
    return table[present]


def part_of(note: LaneNote, start_s: float, end_s: float) -> LaneNote:
    """The note between these times, with the bends that it has there."""
    frames_per_s = (note.stop - note.first) / (note.end_s - note.start_s)
    first, stop = (note.first + round((t - note.start_s) * frames_per_s) for t in (start_s, end_s))
    return note._replace(start_s=start_s, end_s=end_s, first=first, stop=stop)


def for_midi(table: NoteTable, lanes: Sequence[int], frames: range | None) -> list[list[Note]]:
    """A list for each lane. Notes are cut at the ends of `frames`, and timed from its start."""
    first = frames.start if frames else 0
    start_s, end_s = first / FRAME_RATE, frames.stop / FRAME_RATE if frames else np.inf
    inside = np.minimum(table["end_s"], end_s) - np.maximum(table["start_s"], start_s)
    by_lane: dict[int, list[Note]] = {lane: [] for lane in lanes}
    for whole in sorted(rows_of(table[(inside >= SHORTEST_S) & np.isin(table["lane"], lanes)])):
        note = part_of(whole, max(whole.start_s, start_s), min(whole.end_s, end_s))
        times_s = note.start_s - start_s, note.end_s - start_s
        bends = range(max(note.first - first, 0), max(note.stop - first, 0))
        by_lane[note.lane].append(Note(*times_s, note.key, note.velocity, bends, note.centre))
    return list(by_lane.values())


def _ends(frames: range) -> tuple[int, int]:
    return frames.start, frames.stop
