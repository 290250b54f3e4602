"""What a job promises the batch, and how results are told apart."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from unbraid.dsp.arrays import Floats
from unbraid.files.audio.sound import Sound
from unbraid.files.models import model_bytes
from unbraid.processors.processor import Processor


@dataclass(frozen=True)
class Recording:
    """The part of an input that is to be rendered."""

    sound: Sound
    frames: int  # an estimate; 0 if there is none
    blocks: Iterator[Floats]


class Job(Protocol):
    """An output is known by its ending: what follows the input's name, like "/speech.wav"."""

    def recipes(self) -> dict[str, object]:
        """For each ending, all the settings that shape that file, as JSON could hold them."""

    def write(self, recording: Recording, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """Write the endings in `paths`, and return any warnings. Threads may call this at once."""


def digest(value: object) -> str:
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:32]


def recipe_of(processor: Processor, without: tuple[str, ...] = ()) -> object:
    """Its preset by content and not by name, with the models beside it, its voices and values."""
    preset = processor.preset
    table = {k: v for k, v in preset.table.items() if k not in ("description", "parameters")}
    near = [
        folder / f"{text}{suffix}"
        for text in _texts(table)
        for folder in preset.folders
        for suffix in ("", ".npz")
    ]
    return {
        "preset": table,
        "files": [digest(path.read_bytes()) for path in near if path.is_file()],
        "voices": [digest(model_bytes(voice)) for voice in processor.voices],
        "values": {k: v for k, v in processor.values.items() if k not in without},
    }


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
