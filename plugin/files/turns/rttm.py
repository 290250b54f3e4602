"""NIST's RTTM, which pyannote and most other diarisers write."""

import re
from collections.abc import Sequence

from unbraid.base.spelling import distinct
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.files.cells import cells_of, number_in
from unbraid.files.turns.entry import Entry, Warn, filled_lines, left_out, time_in

_SPEAKER = re.compile(r'"?SPEAKER"?(?:([,;])|\s)', re.I)
_NO_TURN = re.compile(
    r'"?(#|;;|sep=|(SPKR-INFO|SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT'
    r"|IP|SU|CB|A/P)\b)"
)
_NOTHING = "<NA>"
_FORM = "SPEAKER talk 1 START DURATION <NA> <NA> NAME <NA> <NA>"


def read_rttm(text: str, warn: Warn) -> list[Entry]:
    entries, remarks = [], []
    for place, line in filled_lines(text):
        if not _NO_TURN.match(line):
            entries.append(_entry(line, place))
        elif line.lstrip("#; ").startswith("SPEAKER "):
            remarks.append(place)
    left_out(remarks, "turn", "in a comment", warn)
    return entries


def _entry(line: str, place: str) -> Entry:
    kind = _SPEAKER.match(line)
    fields = [cell.strip('"') for cell in cells_of(line, kind[1] or " ")] if kind else []
    # The name of a recording may have blanks in it. The two empty fields then come later.
    blanks = (k - 5 for k in range(5, len(fields) - 2) if fields[k] == fields[k + 1] == _NOTHING)
    if len(fields) > 5 and number_in(fields[4 + (more := next(blanks, 0))]) is not None:
        fields[1 : 2 + more] = [" ".join(fields[1 : 2 + more])]
    if len(fields) < 8 or (len(fields) > 10 and number_in(fields[5]) is not None):
        raise UnbraidError(f"{place} is not RTTM: write {_FORM}, with no blanks in the names")
    start_s, duration_s = time_in(fields[3], place), time_in(fields[4], place)
    # So may a speaker's name. The last two fields are the confidence and one that is unused.
    words, rest = fields[7:8], fields[8:]
    while len(rest) > 2 or (rest and rest[0].upper() != _NOTHING and number_in(rest[0]) is None):
        words.append(rest.pop(0))
    name = " ".join(word for word in words if word and word.upper() != _NOTHING)
    stated = number_in(rest[0]) if rest else None
    confidence = stated if stated is not None and 0 <= stated <= 1 else 1.0
    return Entry(place, name, start_s, round(start_s + duration_s, 9), confidence, fields[1])


def rttm_text(names: Sequence[str], turns: Sequence[Turn], recording: str) -> str:
    labels = distinct(map(field, names))
    return "".join(
        f"SPEAKER {field(recording)} 1 {turn.start_s:.3f} "
        f"{round(turn.end_s, 3) - round(turn.start_s, 3):.3f} "
        f"<NA> <NA> {labels[turn.speaker]} <NA> <NA>\n"
        for turn in turns
    )


def field(text: str) -> str:
    """Fields are told apart by blanks, so a name must have none."""
    joined = re.sub(r'[\s\x00-\x1f"]+', "_", text.strip())
    return "_" if joined.upper() in ("", _NOTHING) else joined
