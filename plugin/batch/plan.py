"""Deciding, before any work starts, what is to be written where."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from unbraid.batch.folders.drafts import exclusively
from unbraid.batch.folders.inputs import InputFile
from unbraid.batch.folders.names import name_all
from unbraid.batch.folders.records import InputFingerprint, OutputSet, digest
from unbraid.batch.jobs.job import Job, Particulars
from unbraid.batch.reports import Result
from unbraid.batch.task import Task, failure
from unbraid.dsp.errors import UnbraidError
from unbraid.project.recording import Span
from unbraid.tracks.given_turns import GivenTurns, TurnsFile


def plan(
    job: Job,
    inputs: Sequence[InputFile],
    output: Path,
    span: Span,
    overwrite: bool,
    only_name: str | None = None,
) -> list[Task | Result]:
    """For each input its task, or its result if there is nothing to be done for it."""
    # Spans without a track keep the digests that they had before tracks could be chosen.
    part = span if span.track else span[:2]
    common = {ending: digest([settings, part]) for ending, settings in job.recipes().items()}
    protected = {_identity(item.path) for item in inputs} - {None}

    place = job.search.source
    given = GivenTurns(place, [item.path for item in inputs]) if isinstance(place, Path) else None

    def owns(item: InputFile, name: Path) -> bool:
        with contextlib.suppress(OSError):
            source = InputFingerprint(item.path)
            return any(OutputSet(output / name).is_from(source, ending) for ending in common)
        return False

    def step(item: InputFile, name: Path) -> Task | Result:
        try:
            source, output_set = InputFingerprint(item.path), OutputSet(output / name)
            turns = given.file_for(item.path, name) if given else None
            particulars = job.particulars(item.path, turns)
            wanted = _for_one_input(common, particulars, turns)
            outdated = output_set.outdated(particulars.outdated, wanted) if overwrite else ()
            read = protected | {_identity(turns.path)} - {None} if turns else protected
            _check_places([output_set.path(ending) for ending in (*wanted, *outdated)], read)
            with contextlib.nullcontext() if overwrite else exclusively(output_set.base.parent):
                missing = wanted if overwrite else output_set.missing(source, wanted)
        except FileNotFoundError:
            return failure(item.path, f"{item.path} does not exist: check the path")
        except OSError as error:
            unread = error.filename or item.path
            return failure(item.path, f"cannot read {unread}: {error.strerror}")
        except UnbraidError as error:
            return failure(item.path, str(error))
        if not missing:
            return Result(item.path, "skipped", output_set.existing(wanted))
        places = output_set, missing, tuple(wanted), overwrite, outdated
        return Task(item.path, name.parent, source.size, span, turns, *places)

    names = iter(name_all([item for item in inputs if not item.error], list(common), owns))
    names = iter([Path(only_name)]) if only_name else names
    return [
        Result(item.path, "failed", error=item.error) if item.error else step(item, next(names))
        for item in inputs
    ]


def _check_places(outputs: Sequence[Path], protected: set[tuple[int, int] | None]) -> None:
    for path in outputs:
        if _identity(path) in protected:
            raise UnbraidError(f"its result {path} is also an input: choose another output folder")
        # os.path's tests never raise
        if os.path.isdir(path) or os.path.isfile(path := path.parent):  # noqa: PTH112, PTH113
            raise UnbraidError(f"{path} is in the way: move it, or choose another output folder")


def _for_one_input(
    common: dict[str, str], particulars: Particulars, turns: TurnsFile | None
) -> dict[str, str]:
    read = turns and [InputFingerprint(turns.path).content]
    return {
        own: digest([settings, read]) if read else settings
        for ending, settings in common.items()
        for own in particulars.renamed.get(ending, [ending])
    }


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for all the names and links of a file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
