"""Learned models on disk: .npz archives of plain arrays, and ONNX graphs. Neither runs code.

Any frozen dataclass of arrays, strings and numbers is a model. Its archive has an entry for each
field, beside `format` and `kind`, the class's name in lower case. The class checks its own shapes
in `__post_init__`, by raising ValueError. A class that has gained fields lists them in
ADDED_IN_FORMAT, and leaves them empty by default. Older files then still open, and a model that
does not use those fields is written in the older format.
"""

import contextlib
import dataclasses
import functools
import io
import math
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from unbraid.base.limits import LARGEST_MODEL_BYTES
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.network import Graph
from unbraid.files.atomic import replacing
from unbraid.files.reading import read_bytes

FORMAT_VERSION = 1

Model = TypeVar("Model")


def load_graph(path: Path) -> Graph:
    """A batch makes a processor for each chunk, so a file is read again only if it changed."""
    try:
        status = path.stat()
    except (OSError, ValueError):  # reading it gives the cause
        return _graph(path)
    return _graph(path, status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns)


@functools.lru_cache(maxsize=16)
def _graph(path: Path, *stamp: int) -> Graph:
    return Graph(read_bytes(path, LARGEST_MODEL_BYTES), str(path))


def model_bytes(model: Any) -> bytes:
    added = _added_fields(type(model))
    fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    fields = {name: value for name, value in fields.items() if name not in added or len(value)}
    version = max(added.get(name, FORMAT_VERSION) for name in fields)
    archive = io.BytesIO()
    kind = type(model).__name__.lower()
    np.savez_compressed(archive, allow_pickle=False, format=version, kind=kind, **fields)
    return archive.getvalue()


def save_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Write to exactly `path`; no suffix is added."""
    with replacing(path) as draft:
        draft.write_bytes(model_bytes(model))


def load_model(kind: type[Model], path: str | os.PathLike[str]) -> Model:
    """Read `path`, or `path`.npz if only that exists."""
    file, suffixed = Path(path), Path(f"{os.fspath(path)}.npz")
    if not file.is_file() and suffixed.is_file():
        file = suffixed
    return model_from_bytes(kind, read_bytes(file, LARGEST_MODEL_BYTES), str(file))


def model_from_bytes(kind: type[Model], data: bytes, name: str) -> Model:
    wanted = kind.__name__.lower()
    try:
        entries = _entries(data, name)
        newest = max(_added_fields(kind).values(), default=FORMAT_VERSION)
        if (version := int(entries.pop("format"))) > newest:
            raise UnbraidError(f"{name} has the newer format {version}: upgrade unbraid")
        if (found := entries.pop("kind")) != wanted:
            raise UnbraidError(f"{name} is a {found} model, where a {wanted} model is needed")
        return kind(**entries)
    except UnbraidError:
        raise
    except Exception as error:  # zipfile, zlib and numpy each have their own ways to fail
        raise UnbraidError(
            f"{name} is damaged or is not a {wanted} model: make it again"
        ) from error


def check_unpacked_size(archives: Iterable[bytes], what: str) -> None:
    """Refuse the models of one file if they are too large together. None is unpacked for this."""
    size = 0
    for data in archives:
        # One that is damaged is refused when it is read.
        with contextlib.suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
            size += sum(member.file_size for member in archive.infolist())
        if size > LARGEST_MODEL_BYTES:
            raise UnbraidError(
                f"{what} would unpack to over {LARGEST_MODEL_BYTES >> 20} MB, the limit"
            )


def _added_fields(kind: type) -> dict[str, int]:
    return dict(getattr(kind, "ADDED_IN_FORMAT", {}))


def _entries(data: bytes, name: str) -> dict[str, Any]:
    entries = {}
    check_unpacked_size([data], name)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                np.lib.format.read_magic(file)
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                if math.prod(shape) * dtype.itemsize > member.file_size:
                    raise ValueError("the header claims more than the entry holds")
                file.seek(0)
                array = np.lib.format.read_array(file, allow_pickle=False)
            if array.dtype.kind == "f" and not np.isfinite(array).all():
                raise ValueError("not finite")
            entries[member.filename.removesuffix(".npy")] = array if array.ndim else array.item()
    return entries
