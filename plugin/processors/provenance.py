"""A readable record of an analysis. It is also a preset, which repeats that analysis."""

import hashlib
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from unbraid.config.preset import FORMAT_VERSION, SHIPPED, Preset, files_called, load
from unbraid.dsp.pitch.model import Voice
from unbraid.files.atomic import replacing
from unbraid.files.models import model_bytes
from unbraid.processors.processor import Processor

ANALYSIS_ENDING = ".analysis.toml"

_LIBRARIES = ("numpy", "numba", "onnxruntime", "scipy")


def write_analysis(
    path: Path, processor: Processor, recording: Path, options: Mapping[str, object]
) -> None:
    """Write the preset with all its values, under comments that say what else shaped the results.

    Args:
        processor: as the user set it up, before any speakers were found.
        options: what a preset cannot hold, by flag, as in {"--speakers": 2}. A Path is given with
            its checksum, and None is left out.
    """
    preset = processor.preset
    models = dict.fromkeys(_models(preset.table, preset))
    facts = [
        ("unbraid", version("unbraid")),
        ("libraries", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)),
        ("recording", recording),
        ("preset", preset.reference),
        *(("model", model) for model in models),
        *(("--voice", f"{voice.name}, sha256 {_checksum(voice)}") for voice in processor.voices),
        *options.items(),
    ]
    lines = [
        f"To repeat this analysis, give this file to `unbraid {preset.kind}` as --preset,",
        "along with any flags that are listed here.",
        "",
        *(f"{name}: {_shown(value)}" for name, value in facts if value is not None),
    ]
    comments = "".join(f"# {line}".rstrip() + "\n" for line in lines)
    table = {"format": FORMAT_VERSION, "kind": preset.kind} | preset.table
    text = tomli_w.dumps(table | {"parameters": processor.values})
    with replacing(path) as draft:
        draft.write_text(f"{comments}\n{text}", "utf-8", "replace")


def _shown(value: object) -> str:
    """On one line, whatever a file or a person is called."""
    if isinstance(value, Path) and value.is_file():
        with value.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
        name = value.name if value.parent == SHIPPED / "models" else value.absolute()
        value = f"{name}, sha256 {checksum}"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def _checksum(voice: Voice) -> str:
    return hashlib.sha256(model_bytes(voice)).hexdigest()


def _models(table: Mapping[str, Any], preset: Preset) -> Iterator[Path]:
    """The files that a preset's table names, and those of the presets that it names."""
    for key, value in table.items():
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                yield from _models(item, preset)
            elif isinstance(item, str) and key in ("pitch", "then"):
                other = load("pitch" if key == "pitch" else "stems", item, preset.folders)
                yield from _models(other.table, other)
            elif isinstance(item, str) and key != "method":
                yield from files_called(item, (*preset.folders, SHIPPED / "models"))[:1]
