"""Tidy tables for statistics: a row for each frame, for each turn, and for each speaker."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from unbraid.base.spelling import distinct
from unbraid.dsp.arrays import Flags
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.tracker import SILENCE_DB
from unbraid.dsp.speakers.turns import TurnTable, in_order, turns_in
from unbraid.files.atomic import replacing
from unbraid.files.cells import text_cell, text_in
from unbraid.files.reading import read_text
from unbraid.tracks.confidence import calibrated
from unbraid.tracks.exportable import Exportable
from unbraid.tracks.turns import Turns

TABLE_ENDINGS = (".frames.csv", ".turns.csv", ".speakers.csv")
RUN_TABLE = "speakers.csv"

_WHO = "recording,speaker,voice"
_PITCH = "voiced_s,f0_median_hz,f0_p5_hz,f0_p95_hz,f0_range_semitones,intensity_dbfs"
_FRAMES = f"{_WHO},time_s,turn,overlap,f0_hz,confidence,intensity_dbfs"
_TURNS = f"{_WHO},turn,start_s,end_s,duration_s,previous_speaker,gap_s,overlap_s,{_PITCH}"
_SPEAKERS = f"{_WHO},talk_s,turns,overlap_s,{_PITCH}"
_LONGEST_PAUSE_S = 0.5  # within a turn that is found from voicing alone
_ROWS = 4096  # formatted at a time
_LARGEST_BYTES = 64 << 20  # of a table of speakers


class Tables:
    """The tables of one recording.

    Args:
        turns: with the same speakers and times as the tracks. Without them, each stretch in which
            a voice is voiced, but for short pauses, is a turn.
        recording: its name in the tables, such as "day1/talk.wav".
    """

    def __init__(self, tracks: Exportable, turns: Turns | None, recording: str) -> None:
        self._tracks, self._recording = tracks, text_cell(recording)
        self._names = distinct(map(text_cell, tracks.names))
        voiced = tracks.f0_hz > 0
        said = turns.turns if turns else turns_in(voiced, FRAME_RATE, _LONGEST_PAUSE_S)
        self._turns = in_order(said)
        self._talking = TurnTable(said, len(self._names), FRAME_RATE).talking(0, len(voiced))
        heard = self._talking | voiced
        self._overlap = heard & (heard.sum(1, keepdims=True) > 1)
        # The level is the recording's, so it is one person's only while they are heard alone.
        level_db = tracks.level_db.max(1, keepdims=True)
        own = (heard & ~self._overlap) | (len(self._names) == 1)
        self._intensity_db = np.where(own & (level_db > SILENCE_DB), level_db, np.nan)

    def write(self, ending: str, path: Path) -> None:
        """Write the table that has this one of `TABLE_ENDINGS`."""
        tables = (_FRAMES, self._frames), (_TURNS, self._turn_rows), (_SPEAKERS, self._speakers)
        heading, rows = tables[TABLE_ENDINGS.index(ending)]
        _write(path, heading, rows())

    def _frames(self) -> Iterator[str]:
        tracks, time_s = self._tracks, self._tracks.time_s
        for voice in range(len(self._names)):
            turn = np.full(len(time_s), np.nan)
            for number, each in enumerate(self._turns, 1):
                if each.speaker == voice:
                    turn[_frames_of(each.start_s, each.end_s)] = number
            f0_hz = tracks.f0_hz[:, voice]
            confidence = calibrated(f0_hz, tracks.confidence[:, voice])
            pitch = np.where(f0_hz > 0, [f0_hz, confidence], np.nan)
            columns = time_s, turn, self._overlap[:, voice], *pitch, self._intensity_db[:, voice]
            who = _line(self._who(voice)).rstrip("\n")
            for start in range(0, len(time_s), _ROWS):
                table = np.column_stack([column[start : start + _ROWS] for column in columns])
                text = ",%.2f,%.0f,%d,%.2f,%.3f,%.1f\n" * len(table) % tuple(table.ravel().tolist())
                yield who + who.join(text.replace("nan", "").splitlines(keepends=True))

    def _turn_rows(self) -> Iterator[str]:
        previous = None  # of the earlier turns, the one that ends last
        for number, turn in enumerate(self._turns, 1):
            times = [f"{s:.3f}" for s in (turn.start_s, turn.end_s, turn.end_s - turn.start_s)]
            change = ["", "", ""]
            if previous:
                gap_s = turn.start_s - previous.end_s
                overlap_s = min(previous.end_s, turn.end_s) - turn.start_s
                change = [self._names[previous.speaker]]
                change += [f"{max(0, s):.3f}" for s in (gap_s, overlap_s)]
            pitch = self._pitch(turn.speaker, _frames_of(turn.start_s, turn.end_s))
            yield _line([*self._who(turn.speaker), number, *times, *change, *pitch])
            if not previous or turn.end_s >= previous.end_s:
                previous = turn

    def _speakers(self) -> Iterator[str]:
        together = self._talking & (self._talking.sum(1, keepdims=True) > 1)
        for voice in range(len(self._names)):
            lengths_s = [turn.end_s - turn.start_s for turn in self._turns if turn.speaker == voice]
            overlap_s = together[:, voice].sum() / FRAME_RATE
            talk = f"{sum(lengths_s):.3f}", len(lengths_s), f"{overlap_s:.2f}"
            yield _line([*self._who(voice), *talk, *self._pitch(voice, self._talking[:, voice])])

    def _who(self, voice: int) -> list[object]:
        return [self._recording, self._names[voice], voice + 1]

    def _pitch(self, voice: int, frames: slice | Flags) -> list[str]:
        """The cells of `_PITCH`. Intensity is averaged as energy, as Praat does by default."""
        f0_hz, level_db = self._tracks.f0_hz[frames, voice], self._intensity_db[frames, voice]
        f0_hz, level_db = f0_hz[f0_hz > 0], level_db[~np.isnan(level_db)]
        cells = [f"{len(f0_hz) / FRAME_RATE:.2f}", "", "", "", "", ""]
        if len(f0_hz):
            median, low, high = np.percentile(f0_hz, [50, 5, 95])
            cells[1:5] = (f"{x:.2f}" for x in (median, low, high, 12 * np.log2(high / low)))
        if len(level_db):
            cells[5] = f"{10 * np.log10(np.mean(10 ** (level_db / 10))):.1f}"
        return cells


def gather_speakers(folder: Path) -> list[str]:
    """Write `speakers.csv` for all the recordings whose tables lie in or below the folder.

    It is made from their own tables, so it is whole when a run is resumed or added to. Returns
    warnings about the files that it could not use.
    """
    rows, warnings, table = [], [], folder / RUN_TABLE
    for path in sorted(folder.rglob(f"*{TABLE_ENDINGS[2]}")):
        place = path.parent.relative_to(folder)
        if any(part.startswith(".") for part in place.parts):  # drafts lie in a hidden folder
            continue
        if (own := _speaker_rows(path)) is None:
            warnings.append(f"{path} is not as unbraid writes it, and was left out of {RUN_TABLE}")
        for recording, *cells in own or ():
            name = (place / PurePosixPath(text_in(recording)).name).as_posix()
            rows.append(_line([text_cell(name), *cells]))
    if rows and table.exists() and _speaker_rows(table) is None:
        return [f"{table} is not as unbraid writes it, and was left: move it, and run again"]
    if rows:
        _write(table, _SPEAKERS, rows)
    return warnings


def _speaker_rows(path: Path) -> list[list[str]] | None:
    """None for a file of any other kind, such as the user's own list of speakers."""
    try:
        heading, _, rows = read_text(path, _LARGEST_BYTES).partition("\n")
        return list(filter(None, csv.reader(io.StringIO(rows)))) if heading == _SPEAKERS else None
    except (UnbraidError, csv.Error):
        return None


def _frames_of(start_s: float, end_s: float) -> slice:
    return slice(round(start_s * FRAME_RATE), round(end_s * FRAME_RATE))


def _line(cells: Sequence[object]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()


def _write(path: Path, heading: str, lines: Iterable[str]) -> None:
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        file.writelines(itertools.chain([f"{heading}\n"], lines))
