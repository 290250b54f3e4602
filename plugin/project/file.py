"""What the user has chosen and corrected, and the .unbraid file that keeps it."""

import base64
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from unbraid.base.mixing import mix_settings
from unbraid.config.preset import Kind
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.mix.model import MixSettings
from unbraid.dsp.pitch.model import Voice
from unbraid.files.atomic import replacing
from unbraid.files.models import check_unpacked_size
from unbraid.files.reading import parse_json, read_text
from unbraid.project import presets, tables
from unbraid.project.choices import Choice
from unbraid.project.corrections import Correction, Diarisation
from unbraid.project.effects import InstalledEffect

SUFFIX = ".unbraid"
FORMAT_VERSION = 4
CHANGED = "it is not the size it was when the corrections were saved: check that they fit"

_LARGEST_BYTES = 256 << 20  # it may carry a preset's models
_MALFORMED = ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError


@dataclass(frozen=True)
class Edits:
    corrections: tuple[Correction, ...] = ()
    voices: tuple[Voice, ...] = ()  # those that were enrolled
    found: Diarisation | None = None  # by the survey: what the corrections of turns start from
    speaker_model: Path | None = None  # the user's own, for the survey to tell people apart by
    mix: MixSettings = field(default_factory=MixSettings)
    muted: frozenset[str] = frozenset()  # stems
    soloed: frozenset[str] = frozenset()
    effects: Mapping[str, InstalledEffect] = field(default_factory=dict)  # by stem

    def silenced(self, stems: Sequence[str]) -> set[str]:
        """Those of these stems that are not heard. A solo overrides every mute."""
        present = set(stems)
        return present - self.soloed if present & self.soloed else present & self.muted

    def effects_on(self, stems: Sequence[str]) -> dict[str, InstalledEffect]:
        return {stem: self.effects[stem] for stem in stems if stem in self.effects}


@dataclass(frozen=True)
class Project:
    recording: Path
    recording_bytes: int
    pitch: Choice
    stems: Choice | None
    edits: Edits
    track: int | None = None  # the recording's sound track, counted from 1


class MissingRecordingError(UnbraidError):
    def __init__(self, project: Path, recording: Path) -> None:
        super().__init__(
            f"the recording of {project.name} is missing: put it back at {recording}, "
            "or open the project in the editor and say where it is"
        )
        self.recording = recording


def is_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def save_project(project: Project, path: Path) -> None:
    edits = project.edits
    table = {
        "format": FORMAT_VERSION,
        "recording": str(project.recording),
        "recording_from_here": _relative(project.recording, path.parent),
        "recording_bytes": project.recording_bytes,
        "track": project.track,
        "pitch": _choice_table("pitch", project.pitch),
        "stems": project.stems and _choice_table("stems", project.stems),
        "corrections": list(map(tables.of_correction, edits.corrections)),
        "voices": list(map(tables.of_voice, edits.voices)),
        "found": edits.found and tables.of_diarisation(edits.found),
        "speaker_model": edits.speaker_model and str(edits.speaker_model),
        "mix": vars(edits.mix),
        "muted": sorted(edits.muted),
        "soloed": sorted(edits.soloed),
        "effects": {stem: vars(effect) for stem, effect in edits.effects.items()},
    }
    with replacing(path) as draft:
        draft.write_text(json.dumps(table, indent=2) + "\n", "utf-8")


def load_project(path: Path, scratch: Path, recording: Path | None = None) -> Project:
    """Read a file of this format or an earlier one.

    Args:
        scratch: a folder for the presets that the file carries.
        recording: where the recording is now. By default it is looked for relative to the file
            first, so that the two can move together, then where it was, and then beside the file.
    """
    text = read_text(path, _LARGEST_BYTES)
    try:
        table = parse_json(text)
        if (version := table["format"]) > FORMAT_VERSION:
            raise UnbraidError(f"it has the newer format {version}: upgrade unbraid")
        places = [path.parent / table["recording_from_here"], Path(table["recording"])]
        places.append(path.parent / places[0].name)
        recording = recording or next(filter(os.path.isfile, places), None)
        casts = [table.get("found") or {}, *table["corrections"]]
        models = [person["model"] for each in casts for person in each.get("speakers", ())]
        voices = map(base64.b64decode, filter(None, [*table["voices"], *models]))
        check_unpacked_size(voices, "its voices")
        edits = Edits(
            tuple(map(tables.correction, table["corrections"])),
            tuple(map(tables.voice, table["voices"])),
            tables.diarisation(table["found"]) if table.get("found") else None,
            path.parent / table["speaker_model"] if table.get("speaker_model") else None,
            mix_settings(dict(table.get("mix", {}))),  # before format 3, no step was on
            tables.stems(table.get("muted", [])),
            tables.stems(table.get("soloed", [])),
            {stem: tables.effect(each) for stem, each in table.get("effects", {}).items()},
        )
        pitch = _choice("pitch", table["pitch"], scratch)
        stems = _choice("stems", table["stems"], scratch) if table["stems"] else None
        size = int(table["recording_bytes"])
        track = None if table.get("track") is None else tables.whole(table["track"], 1, 1000)
    except UnbraidError as error:
        raise UnbraidError(f"{path}: {error}") from None
    except _MALFORMED as error:
        raise UnbraidError(
            f"{path} is damaged or does not hold corrections: open the recording instead"
        ) from error
    if not recording:
        raise MissingRecordingError(path, places[0])
    return Project(recording.resolve(), size, pitch, stems, edits, track)


def _relative(recording: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(recording, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return recording.name


def _choice_table(kind: Kind, choice: Choice) -> dict[str, object]:
    files = presets.packed(kind, choice.preset)
    carried = {name: base64.b64encode(data).decode() for name, data in files.items()}
    return vars(choice) | ({"files": carried} if carried else {})


def _choice(kind: Kind, table: dict[str, Any], scratch: Path) -> Choice:
    carried = table.get("files", {})
    files = {name: base64.b64decode(text, validate=True) for name, text in carried.items()}
    return Choice(
        presets.unpacked(kind, str(table["preset"]), files, scratch), dict(table["values"])
    )
