"""A preset, voices and a take, in the form that a host's project keeps them.

A shipped preset is kept by name. A user's preset is kept whole, with the presets and models that it
names, so that the project still opens when those files have moved.
"""

import base64
import json
import os
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from unbraid.base.limits import LARGEST_MODEL_BYTES
from unbraid.config.preset import SHIPPED, Kind, Preset, load
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.files.models import model_bytes, model_from_bytes
from unbraid.files.reading import read_bytes
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.processor import Processor
from unbraid.processors.separator import Separator
from unbraid.vst3.controls import HostControls

Effect = Separator | PitchTracker

FORMAT_VERSION = 1

_ENTRY = "preset.toml"
_NAMES_NO_FILE = ("kind", "description", "method", "name", "parameters")


@dataclass(frozen=True)
class Setup:
    preset: str  # a shipped preset's name, or where a user's came from
    files: dict[str, bytes]  # none for a shipped preset
    voices: tuple[Voice, ...]
    take: str = ""  # the path of the latest, which changes nothing in the sound
    beyond: dict[str, float] = field(default_factory=dict)  # see `HostControls.beyond`

    @classmethod
    def of(cls, processor: Processor) -> "Setup":
        preset, files = processor.preset, {}
        if preset.path.parent != SHIPPED / preset.kind:
            files[_ENTRY] = b""  # reserves the name, so that no other file takes it
            files[_ENTRY] = _gathered(preset, files)
        beyond = HostControls(preset.kind, ()).beyond(processor.values)
        return cls(preset.reference, files, processor.voices, beyond=beyond)

    @classmethod
    def choose(cls, kind: Kind, preset: str, voices: tuple[Voice, ...]) -> "Setup":
        """A preset by name or path, with as many of `voices` as it can take."""
        bare = cls(preset, {}, ()).build(kind)
        return replace(cls.of(bare), voices=voices[: bare.voice_count])

    def build(self, kind: Kind) -> Effect:
        make = Separator if kind == "stems" else PitchTracker
        if not self.files:
            return make(self.preset, voices=self.voices)
        with tempfile.TemporaryDirectory(prefix="unbraid-") as folder:
            for name, data in self.files.items():
                Path(folder, name).write_bytes(data)
            return make(Path(folder, _ENTRY), voices=self.voices)

    def to_bytes(self) -> bytes:
        entries = {
            "format": FORMAT_VERSION,
            "preset": self.preset,
            "files": {name: base64.b64encode(data).decode() for name, data in self.files.items()},
            "voices": [base64.b64encode(model_bytes(voice)).decode() for voice in self.voices],
            "take": self.take,
            "beyond": self.beyond,
        }
        return json.dumps(entries).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Setup":
        try:
            entries = json.loads(data)
            if entries["format"] > FORMAT_VERSION:
                raise UnbraidError("the plugin's saved state has a newer format: upgrade unbraid")
            files = {name: _decoded(text) for name, text in entries["files"].items()}
            preset, take = entries["preset"], entries.get("take", "")
            if not (
                isinstance(preset, str) and isinstance(take, str) and all(map(_is_plain, files))
            ):
                raise ValueError("not names")
            voices = tuple(
                model_from_bytes(Voice, _decoded(text), "a voice in the plugin's saved state")
                for text in entries["voices"]
            )
            beyond = {name: float(value) for name, value in entries.get("beyond", {}).items()}
            return cls(preset, files, voices, take, beyond)
        except UnbraidError:
            raise
        except (
            ValueError,
            TypeError,
            KeyError,
            AttributeError,
            RecursionError,
            OverflowError,
        ) as error:
            raise UnbraidError(
                "the plugin's saved state is damaged: open an earlier save"
            ) from error


def check_playable(processor: Processor) -> None:
    """A plugin hears only a stream, from wherever the host begins it."""
    if processor.finds_speakers and (processor.turns is not None or not processor.voices):
        raise UnbraidError(
            f"in the plugin, preset {processor.preset.name} needs enrolled voices and no turns: "
            "enrol the voices first, or use the editor or the command line"
        )


def stems_of(processor: Processor) -> tuple[str, ...]:
    return processor.stem_names if isinstance(processor, Separator) else ()


def _decoded(text: str) -> bytes:
    return base64.b64decode(text, validate=True)


def _is_plain(name: str) -> bool:
    """Whether it can only be a file right inside the folder."""
    forbidden = "/\0\\:" if sys.platform == "win32" else "/\0"
    return (
        0 < len(name.encode()) < 256 and name.strip(".") != "" and set(name).isdisjoint(forbidden)
    )


def _gathered(preset: Preset, files: dict[str, bytes]) -> bytes:
    """The preset as one file, with those that it names added to `files`."""

    def gather(key: str, value: Any) -> Any:
        if key in _NAMES_NO_FILE:
            return value
        if isinstance(value, dict):
            return {inner: gather(inner, item) for inner, item in value.items()}
        if isinstance(value, list):
            return [gather(key, item) for item in value]
        path = _own_file(value, preset) if isinstance(value, str) else None
        if path is None:
            return value
        if path.suffix.lower() == ".toml":
            data = _gathered(load("stems" if key == "then" else "pitch", path), files)
        else:
            data = read_bytes(path, LARGEST_MODEL_BYTES)
        name = value if _is_plain(value) else path.name
        while files.setdefault(name, data) != data:
            name = f"{len(files)}-{name}"
        return name

    return replace(preset, table=gather("", preset.table)).text().encode()


def _own_file(name: str, preset: Preset) -> Path | None:
    for folder in preset.folders:
        for spelling in (name, f"{name}.npz"):
            path = folder / os.path.expanduser(spelling)  # noqa: PTH111 (pathlib can raise)
            if os.path.isfile(path):  # noqa: PTH113 (likewise)
                return path
    return None
