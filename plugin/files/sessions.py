"""Projects for other editors, which lay stems on tracks: Reaper's, and OpenTimelineIO."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Doubles

_REAPER_SOURCES = {"flac": "FLAC", "mp3": "MP3", "ogg": "VORBIS", "opus": "OPUS", "m4a": "VIDEO"}
_OTIO_COLOURS = ("BLUE", "ORANGE", "GREEN", "PURPLE", "RED", "CYAN", "YELLOW", "PINK")


class Span(NamedTuple):
    name: str
    start_s: float
    end_s: float


class SessionTrack(NamedTuple):
    name: str
    file: str  # from the session's folder, with "/" between its parts
    turns: Sequence[Span]
    volume: Doubles  # (points, 2): a time in seconds and a factor, with straight lines between


@dataclass(frozen=True)
class Session:
    name: str
    rate: int
    channels: int
    frames: int
    tracks: Sequence[SessionTrack]
    chapters: Sequence[Span] = ()


def write_reaper(session: Session, path: Path) -> None:
    """Turns are regions, chapters are markers, and each track has a volume envelope."""
    text = "".join(f"{line}\n" for line in _reaper_lines(session))
    path.write_text(text, "utf-8", errors="replace", newline="\n")


def write_otio(session: Session, path: Path) -> None:
    """Turns are markers on their clips, and chapters on the timeline. It has no automation."""

    def item(schema: str, name: str, **fields: object) -> dict[str, object]:
        return {"OTIO_SCHEMA": schema, "name": name, "metadata": {}, **fields}

    def time(samples: int) -> dict[str, object]:
        return {
            "OTIO_SCHEMA": "RationalTime.1",
            "rate": float(session.rate),
            "value": float(samples),
        }

    def between(start: int, stop: int) -> dict[str, object]:
        return {
            "OTIO_SCHEMA": "TimeRange.1",
            "start_time": time(start),
            "duration": time(stop - start),
        }

    def markers(spans: Sequence[Span], colour: str) -> list[object]:
        ranges = (between(*(round(t * session.rate) for t in span[1:])) for span in spans)
        pairs = zip(spans, ranges, strict=True)
        return [item("Marker.2", span.name, color=colour, marked_range=at) for span, at in pairs]

    whole, tracks = between(0, session.frames), []
    for number, track in enumerate(session.tracks):
        # Editors take this for a path, so it is not quoted as a URL would be.
        media = item(
            "ExternalReference.1", track.name, target_url=track.file, available_range=whole
        )
        turns = markers(track.turns, _OTIO_COLOURS[number % len(_OTIO_COLOURS)])
        clip = item("Clip.1", track.name, media_reference=media, source_range=whole, markers=turns)
        tracks.append(item("Track.1", track.name, kind="Audio", children=[clip]))
    stack = item("Stack.1", "tracks", children=tracks, markers=markers(session.chapters, "WHITE"))
    timeline = item("Timeline.1", session.name, tracks=stack, global_start_time=time(0))
    text = json.dumps(timeline, indent=2, ensure_ascii=False)
    path.write_text(text + "\n", "utf-8", errors="replace")


# By the name that the user gives: the extension, and the writer.
SESSIONS: dict[str, tuple[str, Callable[[Session, Path], None]]] = {
    "reaper": ("rpp", write_reaper),
    "otio": ("otio", write_otio),
}


def _reaper_lines(session: Session) -> Iterator[str]:
    yield '<REAPER_PROJECT 0.1 "6.0" 0'
    yield f"  SAMPLERATE {session.rate} 1 0"
    for number, (name, start_s, _) in enumerate(session.chapters, 1):
        yield f"  MARKER {number} {start_s:.6f} {_quoted(name)} 0"
    turns = sorted((turn for track in session.tracks for turn in track.turns), key=lambda t: t[1:])
    for number, (name, start_s, end_s) in enumerate(turns, 1):
        yield f"  MARKER {number} {start_s:.6f} {_quoted(name)} 1"
        yield f'  MARKER {number} {end_s:.6f} "" 1'
    for track in session.tracks:
        yield "  <TRACK"
        yield f"    NAME {_quoted(track.name)}"
        yield f"    NCHAN {session.channels + session.channels % 2}"
        yield from ("    <VOLENV2", "      ACT 1", "      VIS 1 1 1", "      ARM 0")
        for time_s, factor in np.asarray(track.volume).tolist():
            yield f"      PT {time_s:.6f} {factor:.6f} 0"
        yield from ("    >", "    <ITEM", "      POSITION 0", "      LOOP 0")
        yield f"      LENGTH {session.frames / session.rate:.9f}"
        yield f"      NAME {_quoted(track.name)}"
        yield f"      <SOURCE {_REAPER_SOURCES.get(track.file.rpartition('.')[2], 'WAVE')}"
        yield f"        FILE {_quoted(track.file)}"
        yield from ("      >", "    >", "  >")
    yield ">"


def _quoted(text: str) -> str:
    """Reaper has no escapes. It quotes with whichever of three marks the text lacks."""
    text = " ".join(text.splitlines())
    mark = next((mark for mark in "\"'" if mark not in text), "`")
    return mark + (text.replace("`", "'") if mark == "`" else text) + mark
