"""A user's own preset as a few named files, so that a project can carry it to another machine."""

import hashlib
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from unbraid.base.limits import LARGEST_MODEL_BYTES
from unbraid.config.preset import SHIPPED, Kind, load
from unbraid.dsp.errors import UnbraidError
from unbraid.files.atomic import replacing
from unbraid.files.reading import read_bytes

Files = dict[str, bytes]

_MAIN = "preset.toml"
_CARRIED_NAME = re.compile(rf"{_MAIN}|[0-9a-f]{{20}}\.(toml|npz|onnx)")
_DEEPEST = 3


def content_name(content: object) -> str:
    """As projects have it stored, so it must stay the same from one version to the next."""
    return hashlib.sha256(ascii((content,)).encode()).hexdigest()[:20]


def packed(kind: Kind, reference: str) -> Files:
    """The preset, with the presets and models that it names. A shipped one needs no files."""
    files: Files = {}
    if Path(reference).is_absolute():
        files[_MAIN] = _text(kind, reference, files, 0)
    return files


def unpacked(kind: Kind, reference: str, files: Files, folder: Path) -> str:
    """The preset's path: where it was if it is still the same, and otherwise within `folder`."""
    if not files:
        return reference
    if _MAIN not in files or not all(map(_CARRIED_NAME.fullmatch, files)):
        raise ValueError("not the files of a preset")
    try:
        if packed(kind, reference) == files:
            return reference
    except UnbraidError:
        pass
    folder /= f"preset-{content_name(files)}"
    main = folder / (
        re.sub(r"[^\w -]", "_", Path(reference.replace("\\", "/")).stem)[:60] + ".toml"
    )
    for name, data in files.items():
        with replacing(main if name == _MAIN else folder / name) as draft:
            draft.write_bytes(data)
    return str(main)


def _text(kind: Kind, reference: str, files: Files, depth: int) -> bytes:
    """As TOML that extends nothing, and names each of the user's files by its key in `files`."""
    preset = load(kind, reference)
    folders = [folder for folder in preset.folders if not folder.is_relative_to(SHIPPED)]

    def carried(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: carried(name, item) for name, item in value.items()}
        if isinstance(value, list):
            return [carried(key, item) for item in value]
        if not isinstance(value, str) or key in ("description", "method", "name", "kind"):
            return value
        places = (folder / f"{value}{suffix}" for folder in folders for suffix in ("", ".npz"))
        if not (path := next(filter(os.path.isfile, places), None)):
            return value
        if path.suffix.lower() == ".toml" and depth < _DEEPEST:
            inner: Kind = "stems" if key == "then" else "pitch"
            data, suffix = _text(inner, str(path), files, depth + 1), "toml"
        else:
            data = read_bytes(path, LARGEST_MODEL_BYTES)
            suffix = "npz" if data.startswith(b"PK") else "onnx"
        files[name := f"{content_name(data)}.{suffix}"] = data
        return name

    return replace(preset, table=carried("", preset.table)).text().encode()
