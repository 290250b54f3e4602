"""The hidden records that say what each result was made from, and the drafts that become results.

Beside the results is a folder `.unbraid`, with a small JSON file for each of them. A result's
record is in place before the result is, so whenever a run is killed, a file that has both its
final name and a matching record is whole.
"""

import contextlib
import functools
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from unbraid.batch.job import digest

FORMAT_VERSION = 1
_RECORDS, _DRAFTS = ".unbraid", "drafts"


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
        self.base, self._records = base, base.parent / _RECORDS

    def path(self, ending: str) -> Path:
        return Path(f"{self.base}{ending}")

    def is_from(self, source: InputFingerprint, ending: str) -> bool:
        record = _read(self._record_path(ending))
        if "content" not in record:
            return False
        return bool(record.get("stamp") == source.stamp or record["content"] == source.content)

    def is_done(self, source: InputFingerprint, ending: str, recipe: str) -> bool:
        record = _read(self._record_path(ending))
        made = record.get("recipe"), record.get("bytes")
        return made == (recipe, self.path(ending).stat().st_size) and self.is_from(source, ending)

    @contextlib.contextmanager
    def drafting(
        self, kind: str, run: str, source: InputFingerprint, recipes: Mapping[str, str]
    ) -> Iterator["OutputSet"]:
        """A hidden output_set to write on. If the block ends well, its files move to this one."""
        # Taken first: if the input grows while it is read, its results will not pass for done.
        origin = {"format": FORMAT_VERSION, "stamp": source.stamp, "content": source.content}
        key = digest([self.base.name, kind])
        folder = self._records / _DRAFTS / f"{key}-{run}-{secrets.token_hex(4)}"
        folder.mkdir(parents=True)
        try:
            yield (drafts := OutputSet(folder / "draft"))
            self._commit(drafts, origin, recipes)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        for left in folder.parent.glob(f"{key}-*"):  # by runs that were killed
            if run not in left.name:
                shutil.rmtree(left, ignore_errors=True)

    def _commit(
        self, drafts: "OutputSet", origin: dict[str, object], recipes: Mapping[str, str]
    ) -> None:
        """All that needs disk space comes first, so a full disk never costs an old result."""
        for ending, recipe in recipes.items():
            with drafts.path(ending).open("rb+") as file:
                os.fsync(file.fileno())
            record = origin | {
                "file": self.base.name + ending,
                "bytes": drafts.path(ending).stat().st_size,
                "recipe": recipe,
            }
            drafts.path(f"{ending}.json").write_text(json.dumps(record), "ascii")
            self.path(ending).parent.mkdir(exist_ok=True)
        for ending in recipes:
            self.path(ending).unlink(missing_ok=True)
        for ending in recipes:
            drafts.path(f"{ending}.json").replace(self._record_path(ending))
            drafts.path(ending).replace(self.path(ending))

    def _record_path(self, ending: str) -> Path:
        return self._records / f"{digest(self.base.name + ending)}.json"


def outputs_in(folder: Path) -> set[Path]:
    """The results that were written to `folder`, and have not been replaced since."""
    outputs = set()
    for record in map(_read, (folder / _RECORDS).glob("*.json")):
        with contextlib.suppress(KeyError, OSError):
            path = folder / str(record["file"])
            if path.stat().st_size == record["bytes"]:
                outputs.add(path)
    return outputs


def discard_run(folder: Path, run: str) -> None:
    """Remove the drafts that this run's workers left when they were stopped."""
    with contextlib.suppress(OSError):
        for drafts in (folder / _RECORDS / _DRAFTS).glob(f"*-{run}-*"):
            shutil.rmtree(drafts, ignore_errors=True)


def _read(path: Path) -> dict[str, Any]:
    """A record that is missing, damaged or of another format vouches for nothing."""
    with contextlib.suppress(OSError, ValueError):
        record = json.loads(path.read_bytes())
        if isinstance(record, dict) and record.get("format") == FORMAT_VERSION:
            return record
    return {}
