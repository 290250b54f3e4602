"""What the user has chosen and corrected, and the .unbraid file that keeps it."""

import base64
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from unbraid.base.parameters import Value
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.files.atomic import replacing
from unbraid.files.models import model_bytes, model_from_bytes
from unbraid.files.reading import read_text
from unbraid.ui.work.corrections import Correction

SUFFIX = ".unbraid"
FORMAT_VERSION = 1
_LARGEST_BYTES = 16 << 20


@dataclass(frozen=True)
class Choice:
    """A preset, by name or path, and the values set over it."""

    preset: str
    values: dict[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Edits:
    """All that undo covers."""

    corrections: tuple[Correction, ...] = ()
    voices: tuple[Voice, ...] = ()


@dataclass(frozen=True)
class Session:
    recording: Path
    recording_bytes: int
    pitch: Choice
    stems: Choice | None
    edits: Edits


def save_session(session: Session, path: Path) -> None:
    table = {
        "format": FORMAT_VERSION,
        "recording": str(session.recording),
        "recording_from_here": _relative(session.recording, path.parent),
        "recording_bytes": session.recording_bytes,
        "pitch": vars(session.pitch),
        "stems": session.stems and vars(session.stems),
        "corrections": [_correction_table(c) for c in session.edits.corrections],
        "voices": [base64.b64encode(model_bytes(v)).decode() for v in session.edits.voices],
    }
    with replacing(path) as draft:
        draft.write_text(json.dumps(table, indent=2) + "\n", "utf-8")


def load_session(path: Path) -> Session:
    """The recording is looked for relative to the file first, so the two can move together."""
    text = read_text(path, _LARGEST_BYTES)
    try:
        table = json.loads(text)
        if table["format"] > FORMAT_VERSION:
            raise UnbraidError(f"{path} has the newer format {table['format']}: upgrade unbraid")
        places = path.parent / table["recording_from_here"], Path(table["recording"])
        recording = next((place for place in places if place.is_file()), None)
        voices = [base64.b64decode(voice, validate=True) for voice in table["voices"]]
        edits = Edits(
            tuple(map(_correction, table["corrections"])),
            tuple(model_from_bytes(Voice, voice, f"a voice in {path}") for voice in voices),
        )
        choices = _choice(table["pitch"]), _choice(table["stems"]) if table["stems"] else None
        size = int(table["recording_bytes"])
    except UnbraidError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError, OSError) as error:
        raise UnbraidError(
            f"{path} is damaged or does not hold corrections: open the recording instead"
        ) from error
    if not recording:
        raise UnbraidError(f"the recording of {path.name} is missing: put it back at {places[0]}")
    return Session(recording.resolve(), size, *choices, edits)


def _relative(recording: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(recording, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return recording.name


def _correction_table(correction: Correction) -> dict[str, object]:
    times = {"start_s": correction.start / FRAME_RATE, "end_s": correction.stop / FRAME_RATE}
    if correction.silenced is None:
        return {"do": "swap", **times}
    return {"do": "silence", "voice": correction.silenced + 1, **times}


def _correction(table: dict[str, Any]) -> Correction:
    start, stop = (round(float(table[key]) * FRAME_RATE) for key in ("start_s", "end_s"))
    if not 0 <= start < stop < 2**31 or table["do"] not in ("swap", "silence"):
        raise ValueError("not a correction")
    return Correction(start, stop, None if table["do"] == "swap" else (1, 2).index(table["voice"]))


def _choice(table: dict[str, Any]) -> Choice:
    return Choice(str(table["preset"]), dict(table["values"]))
