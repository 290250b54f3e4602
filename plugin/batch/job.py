"""What a job promises the batch, and how results are told apart."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from unbraid.base.parameters import NOTES
from unbraid.batch.recording import Recording
from unbraid.files.models import model_bytes
from unbraid.processors.processor import Processor

# These are in every recipe. Any other parameter is there only when it is not at its default, so
# that adding a parameter to unbraid does not outdate the results that people already have.
_ALWAYS_IN_A_RECIPE = re.compile(
    r".*_db|balance|sensitivity|m(in|ax)_hz|min_note_ms|bends|bend_range|mpe|tempo_bpm|key|scale|grid"
)


@dataclass(frozen=True)
class Particulars:
    """What a job does for one input that its recipes do not say."""

    also_read: tuple[Path, ...] = ()  # files that shape the results, as the input itself does
    renamed: Mapping[str, str] = field(default_factory=dict)  # endings that depend on the input
    outdated: tuple[str, ...] = ()  # endings of earlier results that would pass for these


class Job(Protocol):
    """An output is known by its ending: what follows the input's name, like "/speech.wav"."""

    def recipes(self) -> dict[str, object]:
        """For each ending that it may write, all the settings that shape that file, as JSON."""

    def particulars(self, input: Path) -> Particulars: ...

    def write(self, recording: Recording, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """Write the endings in `paths`, and return any warnings. Threads may call this at once.

        An ending that this recording has no use for, such as a fifth voice, is left unwritten.
        """


def digest(value: object) -> str:
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:32]


def recipe_of(processor: Processor, analysis_only: bool = False) -> object:
    """Its preset by content and not by name, with the models beside it, its voices and values.

    With `analysis_only`, gains and note settings are left out.
    """
    preset = processor.preset
    table = {k: v for k, v in preset.table.items() if k not in ("description", "parameters")}
    near = [
        folder / f"{text}{suffix}"
        for text in _texts(table)
        for folder in preset.folders
        for suffix in ("", ".npz")
    ]
    later = {p.name for p in NOTES} | {f"{s}_db" for s in getattr(processor, "stem_names", ())}
    values = {
        name: value
        for name, value in processor.values.items()
        if _ALWAYS_IN_A_RECIPE.fullmatch(name) or value != processor.parameters[name].default
        if not (analysis_only and name in later)
    }
    return ({"turns": digest(repr(processor.turns))} if processor.turns else {}) | {
        "preset": table,
        "files": [digest(path.read_bytes()) for path in near if path.is_file()],
        "voices": [digest(model_bytes(voice)) for voice in processor.voices],
        "values": values,
    }


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
