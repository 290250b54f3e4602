"""SRT and WebVTT whose cues name their speakers, as WhisperX, Zoom and Teams write them."""

import html
import io
import re
from collections import Counter
from collections.abc import Sequence

from pysubs2 import SSAFile
from pysubs2.formats.subrip import SubripFormat

from unbraid.dsp.errors import UnbraidError
from unbraid.files.turns.entry import Entry, Warn, filled_lines, is_name, left_out, time_in

_VOICE = re.compile(r"<v(?:\.[^ <>]*)? ([^<>]+)>")
_STYLE = re.compile(r"<[^<>]*>|\{\\[^{}]*\}")
_BEFORE_COLON = re.compile(r"[-–> ]*(?:\[([^\]]+)\]:|([^:：\[]{1,60})(?::(?:\s|$)|：))")


class _Cues(SubripFormat):
    """Both formats. A cue starts at each arrow, however its times are spelt."""

    TIMESTAMP = re.compile(r"^([\d:.,]+)(?= *-->)|(?<=-->) *([\d:.,]+)")

    @staticmethod
    def timestamp_to_ms(groups: Sequence[str]) -> int:
        return round(1000 * time_in("".join(groups), "a cue"))


def read_subtitles(text: str, warn: Warn) -> list[Entry]:
    lines = list(filled_lines(text))
    places = [place for place, line in lines if len(_Cues.TIMESTAMP.findall(line)) == 2]
    if not places:
        raise UnbraidError("it has no cues: start each with a line like 00:01.000 --> 00:04.000")
    untimed = [at for at, line in lines if "->" in line and len(_Cues.TIMESTAMP.findall(line)) != 2]
    left_out(untimed, "cue", "with unreadable times", warn)
    cues = SSAFile()
    source = io.StringIO("".join(f"{line}\n" for _, line in lines))
    _Cues.from_file(cues, source, "srt", keep_html_tags=True)
    found = [_speakers(cue.text) for cue in cues]
    # Words may come before a colon too, but the same ones seldom do so twice.
    counts = Counter(name for _, plain in found for name in plain)
    entries, nameless, shared, guessed = [], [], [], []
    for place, cue, (marked, plain) in zip(places, cues, found, strict=True):
        names = marked or [name for name in plain if is_name(name) or counts[name] > 1]
        entries += [Entry(place, name, cue.start / 1000, cue.end / 1000) for name in names]
        if not names:
            nameless.append(place)
        elif not marked:
            guessed.append(entries[-1])
        if len(names) > 1:
            shared.append(place)
    if not entries:
        raise UnbraidError('its cues name no speakers: start each with "Name:", or use --diarize')
    left_out(nameless, "cue", "with no speaker", warn)
    if shared:
        warn(f"cues that name several people went whole to each (the first is {shared[0]})")
    if guessed and 2 * len(guessed) <= len(places):
        warn(f"{guessed[0].name!r}, before a colon, was taken for a name ({guessed[0].place})")
    return entries


def _speakers(text: str) -> tuple[list[str], list[str]]:
    """The names that a cue marks as such, and what else starts a line and ends in a colon."""
    marked, plain = [html.unescape(name) for name in _VOICE.findall(text)], []
    for number, line in enumerate(html.unescape(_STYLE.sub("", text)).split(r"\N")):
        if found := _BEFORE_COLON.match(line):
            if found[1]:
                marked.append(found[1])
            elif number == 0 or line.startswith(("-", "–", ">")) or is_name(found[2]):
                plain.append(found[2].strip())
    return list(dict.fromkeys(marked)), list(dict.fromkeys(plain))
