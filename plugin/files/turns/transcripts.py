"""Transcripts that name their speakers: WhisperX's JSON, SRT and VTT, and pyannote's JSON."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from unbraid.dsp.errors import UnbraidError
from unbraid.files.turns.entry import Entry, filled_lines, time_in

_CUE = re.compile(r"^[ \t]*([\d:.,]+) --> ([\d:.,]+)", re.M)
_CUE_SPEAKER = re.compile(r"\[([^\]]+)\]:|<v[^ >]* ([^>]+)>")
_NO_SPEAKERS = "it is a transcript that names no speakers: make it again with --diarize"


def is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def is_subtitles(text: str) -> bool:
    return bool(_CUE.search(text))


def read_subtitles(text: str) -> list[Entry]:
    entries = [
        Entry(place, speaker[1] or speaker[2], time_in(cue[1], place), time_in(cue[2], place))
        for (place, line), (_, words) in itertools.pairwise(filled_lines(text))
        if (cue := _CUE.match(line)) and (speaker := _CUE_SPEAKER.match(words))
    ]
    if not entries:
        raise UnbraidError(_NO_SPEAKERS)
    return entries


def read_json(text: str) -> list[Entry]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UnbraidError(f"it is not valid JSON: {error}") from None
    for key in ("output", "diarization", "segments"):
        if isinstance(found, dict):
            found = found.get(key, found)
    if not isinstance(found, list):
        raise UnbraidError("it has no list of segments, each with a start, an end and a speaker")
    entries = [
        entry for k, segment in enumerate(found, 1) for entry in _entries(segment, f"segment {k}")
    ]
    if found and not entries:
        raise UnbraidError(_NO_SPEAKERS)
    return entries


def _entries(segment: Any, place: str) -> Iterator[Entry]:
    """A turn for each run of one speaker's words, or else one for the whole segment."""
    if not isinstance(segment, dict):
        raise UnbraidError(f"{place} has no start, end and speaker")
    words = segment.get("words")
    parts = [word for word in words if _is_turn(word)] if isinstance(words, list) else []
    if len({str(word["speaker"]) for word in parts}) < 2 and segment.get("speaker") is not None:
        parts = [segment]
    for name, run in itertools.groupby(parts, lambda part: str(part["speaker"])):
        same = list(run)
        start, end = same[0].get("start"), same[-1].get("end")
        yield Entry(place, name, time_in(str(start), place), time_in(str(end), place))


def _is_turn(word: Any) -> bool:
    """WhisperX leaves out the times of words that it could not align, such as numerals."""
    return isinstance(word, dict) and None not in map(word.get, ("start", "end", "speaker"))
