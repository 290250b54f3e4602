"""The notes of every speaker in one table. The piano roll and the MIDI are both made from it."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import Note
from unbraid.project.corrections import Correction, NoteEdit, SpeakerNote
from unbraid.tracks.tracks import Tracks

NOTE = np.dtype([(name, "f8" if name.endswith("_s") else "i4") for name in SpeakerNote._fields])
NoteTable = NDArray[np.void]

SHORTEST_S = 0.005  # what is left of a note that is cut shorter than this is dropped


def table_of(notes: Iterable[SpeakerNote]) -> NoteTable:
    return np.array(list(notes), NOTE)


def rows_of(table: NoteTable) -> tuple[SpeakerNote, ...]:
    return tuple(map(SpeakerNote._make, table.tolist()))


def found_in(tracks: Tracks) -> NoteTable:
    return table_of(
        SpeakerNote(speaker, n.start_s, n.end_s, n.key, n.velocity, *_ends(n.frames), n.centre)
        for speaker, notes in enumerate(tracks.notes())
        for n in notes
    )


def corrected_notes(found: NoteTable, corrections: Sequence[Correction]) -> NoteTable:
    """A speaker sounds one note at a time, so a note that is added shortens those under it.

    A removal takes whichever notes have their middle within it. It therefore still holds when a
    setting has moved them a little.
    """
    edits = [each for each in corrections if isinstance(each, NoteEdit)]
    if not edits:
        return found
    table = np.concatenate([found, table_of(note for edit in edits for note in edit.added)])
    speakers, starts, ends = (table[name].copy() for name in ("speaker", "start_s", "end_s"))
    present, count = np.arange(len(table)) < len(found), len(found)

    def under(note: SpeakerNote) -> list[int]:
        touching = (
            present & (starts < note.end_s) & (ends > note.start_s) & (speakers == note.speaker)
        )
        return list(np.flatnonzero(touching).tolist())

    for edit in edits:
        for note in edit.removed:
            for k in under(note):
                present[k] = not note.start_s <= (starts[k] + ends[k]) / 2 <= note.end_s
        for note in edit.added:
            for k in under(note):
                old = SpeakerNote._make(table[k].tolist())
                leads = note.start_s - old.start_s >= SHORTEST_S
                span = (old.start_s, note.start_s) if leads else (note.end_s, old.end_s)
                table[k], (starts[k], ends[k]) = part_of(old, *span), span
                present[k] = ends[k] - starts[k] >= SHORTEST_S
            present[count], count = True, count + 1
    return table[present]


def part_of(note: SpeakerNote, start_s: float, end_s: float) -> SpeakerNote:
    """The note between these times, with the bends that it has there."""
    frames_per_s = (note.stop - note.first) / (note.end_s - note.start_s)
    first, stop = (note.first + round((t - note.start_s) * frames_per_s) for t in (start_s, end_s))
    return note._replace(start_s=start_s, end_s=end_s, first=first, stop=stop)


def for_midi(table: NoteTable, speakers: Sequence[int], frames: range | None) -> list[list[Note]]:
    """A list for each speaker. Notes are cut at the ends of `frames`, and timed from its start."""
    first = frames.start if frames else 0
    start_s, end_s = first / FRAME_RATE, frames.stop / FRAME_RATE if frames else np.inf
    inside = np.minimum(table["end_s"], end_s) - np.maximum(table["start_s"], start_s)
    by_speaker: dict[int, list[Note]] = {speaker: [] for speaker in speakers}
    for whole in sorted(
        rows_of(table[(inside >= SHORTEST_S) & np.isin(table["speaker"], speakers)])
    ):
        note = part_of(whole, max(whole.start_s, start_s), min(whole.end_s, end_s))
        times_s = note.start_s - start_s, note.end_s - start_s
        bends = range(max(note.first - first, 0), max(note.stop - first, 0))
        by_speaker[note.speaker].append(Note(*times_s, note.key, note.velocity, bends, note.centre))
    return list(by_speaker.values())


def _ends(frames: range) -> tuple[int, int]:
    return frames.start, frames.stop
