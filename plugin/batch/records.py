"""The hidden records that say what each result was made from, and the drafts that become results.

Beside the results is a folder `.unbraid`, with a small JSON file for each of them. A result's
record is in place before the result is, so whenever a run is killed, a file that has both its
final name and a matching record is whole. A record whose `bytes` is null says that the input
needed no such file, as with the third voice of a dialogue.
"""

import contextlib
import functools
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from unbraid.batch.drafts import RECORDS, draft_folder, exclusively
from unbraid.batch.job import digest
from unbraid.dsp.errors import UnbraidError

FORMAT_VERSION = 1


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

    def missing(self, source: InputFingerprint, recipes: Mapping[str, str]) -> dict[str, str]:
        """The recipes that are still to be made. Any other file in a result's place is refused."""
        missing = {}
        for ending, recipe in recipes.items():
            record, size = _read(self._record_path(ending)), _size(self.path(ending))
            made = record.get("recipe"), record.get("bytes")
            if made == (recipe, size) and self.is_from(source, ending):
                continue
            if size is not None:
                raise UnbraidError(
                    f"{self.path(ending)} exists, and is not this input's result with these "
                    "settings: use --overwrite, or another output folder"
                )
            missing[ending] = recipe
        return missing

    def existing(self, endings: Iterable[str]) -> tuple[Path, ...]:
        return tuple(path for path in map(self.path, endings) if _size(path) is not None)

    @contextlib.contextmanager
    def drafting(
        self,
        kind: str,
        run: str,
        source: InputFingerprint,
        recipes: Mapping[str, str],
        overwrite: bool = True,
        outdated: Iterable[str] = (),
    ) -> Iterator["OutputSet"]:
        """A hidden place to write in. If the block ends well, its files move to this one.

        Earlier results go if they are `outdated`, or among `recipes` and not written this time.
        """
        # Taken first: if the input grows while it is read, its results will not pass for done.
        origin = {"format": FORMAT_VERSION, "stamp": source.stamp, "content": source.content}
        with draft_folder(self.base.parent, digest([self.base.name, kind]), run) as folder:
            yield (drafts := OutputSet(folder / "draft"))
            # All that needs disk space comes first, so a full disk never costs an old result.
            for ending, recipe in recipes.items():
                self._prepare(drafts, ending, origin | {"recipe": recipe})
            with exclusively(self.base.parent):
                if not overwrite:  # another run may have got there first
                    self.missing(source, recipes)
                self._commit(drafts, list(recipes), outdated)

    def _prepare(self, drafts: "OutputSet", ending: str, record: dict[str, object]) -> None:
        draft = drafts.path(ending)
        if draft.exists():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            self.path(ending).parent.mkdir(exist_ok=True)
        draft.parent.mkdir(exist_ok=True)
        record = record | {"file": self.base.name + ending, "bytes": _size(draft)}
        drafts.path(f"{ending}.json").write_text(json.dumps(record), "ascii")

    def _commit(self, drafts: "OutputSet", endings: list[str], outdated: Iterable[str]) -> None:
        written = [ending for ending in endings if drafts.path(ending).exists()]
        stale = [ending for ending in (*endings, *outdated) if self._is_ours(ending)]
        _set_aside(self.existing(dict.fromkeys(written + stale)), drafts.base.parent)
        for ending in endings:
            drafts.path(f"{ending}.json").replace(self._record_path(ending))
            if ending in written:
                drafts.path(ending).replace(self.path(ending))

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
    with contextlib.suppress(OSError, ValueError):
        record = json.loads(path.read_bytes())
        if isinstance(record, dict) and record.get("format") == FORMAT_VERSION:
            return record
    return {}
