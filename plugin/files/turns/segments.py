"""Segments that name their speakers, in the JSON of WhisperX and pyannote."""

import itertools
from typing import Any

from unbraid.dsp.errors import UnbraidError
from unbraid.files.reading import parse_json
from unbraid.files.turns.entry import Entry, Warn, left_out, time_in


def read_segments(text: str, warn: Warn) -> list[Entry]:
    try:
        found = parse_json(text)
    except ValueError as error:
        raise UnbraidError(f"it is not valid JSON: {error}") from None
    for key in ("output", "diarization", "segments"):
        if isinstance(found, dict):
            found = found.get(key, found)
    if not isinstance(found, list):
        raise UnbraidError("it has no list of segments, each with a start, an end and a speaker")
    entries, nameless = [], []
    for number, segment in enumerate(found, 1):
        place = f"segment {number}"
        if not isinstance(segment, dict):
            raise UnbraidError(f"{place} has no start, end and speaker")
        for name, run in itertools.groupby(_parts(segment), lambda part: part.get("speaker")):
            if name is None:
                nameless.append(place)
                continue
            times = [(str(part.get("start")), str(part.get("end"))) for part in run]
            start_s, end_s = time_in(times[0][0], place), time_in(times[-1][1], place)
            entries.append(Entry(place, str(name), start_s, end_s))
    if nameless and not entries:
        raise UnbraidError("its segments name no speakers: make it again with --diarize")
    left_out(nameless, "passage", "with no speaker", warn)
    return entries


def _parts(segment: dict[str, Any]) -> list[dict[str, Any]]:
    """The segment's words if it has no one speaker, or else the segment itself.

    WhisperX leaves out the times of words that it could not align, such as numerals.
    """
    words = segment["words"] if isinstance(segment.get("words"), list) else []
    timed = [w for w in words if isinstance(w, dict) and None not in (w.get("start"), w.get("end"))]
    speakers = {str(word["speaker"]) for word in timed if word.get("speaker") is not None}
    if len(speakers) < (1 if segment.get("speaker") is None else 2):
        return [segment]
    # A word with no speaker belongs to whoever has the words on both sides of it.
    runs = [list(run) for _, run in itertools.groupby(timed, lambda word: word.get("speaker"))]
    names = [None, *(run[0].get("speaker") for run in runs), None]
    inside = [names[k + 1] is None and names[k] == names[k + 2] for k in range(len(runs))]
    return [word for run, skip in zip(runs, inside, strict=True) if not skip for word in run]
