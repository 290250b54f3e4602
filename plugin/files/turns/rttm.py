"""NIST's RTTM, which pyannote and most other diarisers write."""

import re
from collections import defaultdict
from collections.abc import Sequence

from unbraid.base.spelling import distinct, fold
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.files.cells import cells_of, number_in
from unbraid.files.turns.entry import Entry, filled_lines, time_in

_SPEAKER = re.compile(r'^[ \t"]*SPEAKER"?([ \t,;])[^\n]*\d', re.I | re.M)
_OTHER_TYPES = re.compile(
    r"(SPKR-INFO|SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P)\b"
)
_NOTHING = "<NA>"


def is_rttm(text: str) -> bool:
    return bool(_SPEAKER.search(text))


def read_rttm(text: str, recording: str | None) -> list[Entry]:
    """The turns of `recording`, if the file has those of several."""
    found = _SPEAKER.search(text)
    separator = found[1] if found and found[1] in ",;" else " "
    by_recording = defaultdict(list)
    for place, line in filled_lines(text):
        if not _OTHER_TYPES.match(line):
            fields = [cell.strip('"') for cell in cells_of(line, separator)]
            entry = _entry(fields, place)
            by_recording[fold(fields[1])].append(entry)
    if len(by_recording) <= 1:
        return next(iter(by_recording.values()), [])
    if (wanted := fold(_field(recording or ""))) in by_recording:
        return by_recording[wanted]
    (first, _), (second, entries), *_ = by_recording.items()
    raise UnbraidError(
        f"{entries[0].place} is of the recording {second!r} and earlier lines of {first!r}, but "
        f"none is of {recording or 'this one'!r}: keep only the lines of one recording"
    )


def _entry(fields: list[str], place: str) -> Entry:
    if len(fields) < 8 or fields[0].upper() != "SPEAKER":
        raise UnbraidError(
            f"{place} is not RTTM: write SPEAKER talk 1 START DURATION <NA> <NA> NAME <NA> <NA>"
        )
    start_s, duration_s = time_in(fields[3], place), time_in(fields[4], place)
    # A name with spaces in it takes up more fields. The last two are the confidence and one unused.
    words, rest = fields[7:8], fields[8:]
    while len(rest) > 2 or (rest and rest[0].upper() != _NOTHING and number_in(rest[0]) is None):
        words.append(rest.pop(0))
    name = " ".join(word for word in words if word and word.upper() != _NOTHING)
    stated = number_in(rest[0]) if rest else None
    confidence = stated if stated is not None and 0 <= stated <= 1 else 1.0
    return Entry(place, name, start_s, round(start_s + duration_s, 9), confidence)


def rttm_text(names: Sequence[str], turns: Sequence[Turn], recording: str) -> str:
    labels = distinct(map(_field, names))
    return "".join(
        f"SPEAKER {_field(recording)} 1 {turn.start_s:.3f} "
        f"{round(turn.end_s, 3) - round(turn.start_s, 3):.3f} "
        f"<NA> <NA> {labels[turn.speaker]} <NA> <NA>\n"
        for turn in turns
    )


def _field(text: str) -> str:
    """Fields are told apart by blanks, so a name must have none."""
    field = re.sub(r'[\s\x00-\x1f"]+', "_", text.strip())
    return "_" if field.upper() in ("", _NOTHING) else field
