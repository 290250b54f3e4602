"""The hidden records that say what each result was made from, and the drafts that become results.

Beside the results is a folder `.unbraid`, with a small JSON file for each of them. A result's
record is in place before the result is, so whenever a run is killed, a file that has both its
final name and a matching record is whole. A record whose `bytes` is null says that the input
needed no such file, as with the third voice of a dialogue. Its `recipe` is the fingerprint
of the settings.
"""

import contextlib
import functools
import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from unbraid.batch.folders.drafts import RECORDS, exclusively
from unbraid.dsp.errors import UnbraidError
from unbraid.files.reading import parse_json, read_text
from unbraid.project.export import Export

FORMAT_VERSION = 1

_LARGEST_RECORD_BYTES = 1 << 20


def digest(value: object) -> str:
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:32]


class InputFingerprint:
    """An input, known by its content, so that it may be moved, renamed or touched."""

    def __init__(self, path: Path) -> None:
        self._path, status = path, path.stat()
        self.size = status.st_size
        self.stamp = digest([str(path.resolve()), status.st_size, status.st_mtime_ns])

    @functools.cached_property
    def content(self) -> str:
        with self._path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


class OutputSet:
    """The place of one input's results: all the files whose paths start with `base`."""

    def __init__(self, base: Path) -> None:
        self.base, self._records = base, base.parent / RECORDS

    def path(self, ending: str) -> Path:
        return Path(f"{self.base}{ending}")

    def is_from(self, source: InputFingerprint, ending: str) -> bool:
        record = _read(self._record_path(ending))
        if "content" not in record:
            return False
        return bool(record.get("stamp") == source.stamp or record["content"] == source.content)

    def missing(self, source: InputFingerprint, wanted: Mapping[str, str]) -> dict[str, str]:
        """Of the fingerprints by ending, those still to be made. A file in their way is refused."""
        missing = {}
        for ending, settings in wanted.items():
            record, size = _read(self._record_path(ending)), _size(self.path(ending))
            made = record.get("recipe"), record.get("bytes")
            if made == (settings, size) and self.is_from(source, ending):
                continue
            if size is not None:
                raise UnbraidError(
                    f"{self.path(ending)} exists, and is not this input's result with these "
                    "settings: use --overwrite, or another output folder"
                )
            missing[ending] = settings
        return missing

    def existing(self, endings: Iterable[str]) -> tuple[Path, ...]:
        return tuple(path for path in map(self.path, endings) if _size(path) is not None)

    def outdated(self, alike: Collection[str], wanted: Collection[str]) -> tuple[str, ...]:
        """The `alike` endings and the stems of people in their format, without the `wanted`."""
        suffixes = {Path(ending).suffix for ending in alike if ending.startswith("/")}
        stems = (f"/{path.name}" for end in suffixes for path in self.base.glob(f"*{end}"))
        people = [ending for ending in stems if _read(self._record_path(ending)).get("person")]
        return tuple(ending for ending in dict.fromkeys([*alike, *people]) if ending not in wanted)

    def commit(
        self,
        drafts: "OutputSet",
        source: InputFingerprint,
        wanted: Mapping[str, str],
        export: Export,
        outdated: Collection[str],
        overwrite: bool = True,
    ) -> None:
        """Move the drafts here, each with its record.

        Earlier results go if they are `outdated`, or `wanted` and not written this time.
        """
        origin = {"format": FORMAT_VERSION, "stamp": source.stamp, "content": source.content}
        origin |= {"models": dict(export.diarisation.models)}
        # All that needs disk space comes first, so a full disk never costs an old result.
        for ending, settings in wanted.items():
            own = {"recipe": settings, "person": ending in export.people}
            self._prepare(drafts, ending, origin | own)
        written = [ending for ending in wanted if drafts.path(ending).exists()]
        with exclusively(self.base.parent):
            if not overwrite:  # another run may have got there first
                self.missing(source, wanted)
            stale = [ending for ending in (*wanted, *outdated) if self._is_ours(ending)]
            _set_aside(self.existing(dict.fromkeys(written + stale)), drafts.base.parent)
            for ending in wanted:
                drafts.path(f"{ending}.json").replace(self._record_path(ending))
                if ending in written:
                    drafts.path(ending).replace(self.path(ending))

    def _prepare(self, drafts: "OutputSet", ending: str, record: dict[str, object]) -> None:
        draft = drafts.path(ending)
        if draft.exists():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            self.path(ending).parent.mkdir(exist_ok=True)
        draft.parent.mkdir(exist_ok=True)
        record = record | {"file": self.base.name + ending, "bytes": _size(draft)}
        drafts.path(f"{ending}.json").write_text(json.dumps(record), "ascii")

    def _is_ours(self, ending: str) -> bool:
        recorded: int | None = _read(self._record_path(ending)).get("bytes", -1)
        return recorded == _size(self.path(ending))

    def _record_path(self, ending: str) -> Path:
        return self._records / f"{digest(self.base.name + ending)}.json"


def _set_aside(paths: Iterable[Path], folder: Path) -> None:
    """Move them all, or none. Windows will not move a file that another program holds open."""
    with contextlib.ExitStack() as undo:
        for k, path in enumerate(paths):
            try:
                undo.callback(path.replace(folder / f"old{k}").replace, path)
            except PermissionError as error:
                raise UnbraidError(
                    f"cannot replace {path} ({error.strerror}): close any program that has it open"
                ) from error
        undo.pop_all()


def outputs_in(folder: Path) -> set[Path]:
    """The results that were written to `folder`, and have not been replaced since."""
    outputs = set()
    for record in map(_read, (folder / RECORDS).glob("*.json")):
        with contextlib.suppress(KeyError, OSError):
            path = folder / str(record["file"])
            if path.stat().st_size == record["bytes"]:
                outputs.add(path)
    return outputs


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None


def _read(path: Path) -> dict[str, Any]:
    """A record that is missing, damaged or of another format vouches for nothing."""
    with contextlib.suppress(UnbraidError, ValueError):
        record = parse_json(read_text(path, _LARGEST_RECORD_BYTES))
        if isinstance(record, dict) and record.get("format") == FORMAT_VERSION:
            return record
    return {}
