"""Deciding, before any work starts, what is to be written where."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from unbraid.batch.inputs import Input
from unbraid.batch.job import Job, digest
from unbraid.batch.names import name_all
from unbraid.batch.records import InputFingerprint, OutputSet
from unbraid.batch.reports import Result
from unbraid.batch.task import Span, Task
from unbraid.dsp.errors import UnbraidError


def plan(
    job: Job, inputs: Sequence[Input], output: Path, span: Span, overwrite: bool
) -> list[Task | Result]:
    """For each input its task, or its result if there is nothing to be done for it."""
    recipes = {ending: digest([recipe, span]) for ending, recipe in job.recipes().items()}
    protected = {_identity(item.path) for item in inputs} - {None}

    def owns(item: Input, name: Path) -> bool:
        with contextlib.suppress(OSError):
            source = InputFingerprint(item.path)
            return any(OutputSet(output / name).is_from(source, ending) for ending in recipes)
        return False

    def step(item: Input, output_set: OutputSet) -> Task | Result:
        outputs = tuple(map(output_set.path, recipes))
        try:
            source = InputFingerprint(item.path)
            _check_places(outputs, protected)
            missing = recipes if overwrite else _missing(output_set, source, recipes)
        except FileNotFoundError:
            return Result(item.path, "failed", error=f"{item.path} does not exist: check the path")
        except OSError as error:
            return Result(item.path, "failed", error=f"cannot read {item.path}: {error.strerror}")
        except UnbraidError as error:
            return Result(item.path, "failed", error=f"{item.path}: {error}")
        if not missing:
            return Result(item.path, "skipped", outputs)
        return Task(item.path, source.size, span, output_set, missing, outputs)

    names = iter(name_all([item for item in inputs if not item.error], list(recipes), owns))
    return [
        Result(item.path, "failed", error=item.error)
        if item.error
        else step(item, OutputSet(output / next(names)))
        for item in inputs
    ]


def _check_places(outputs: Sequence[Path], protected: set[tuple[int, int] | None]) -> None:
    for path in outputs:
        if _identity(path) in protected:
            raise UnbraidError(f"its result {path} is also an input: choose another output folder")
        # os.path's tests never raise
        if os.path.isdir(path) or os.path.isfile(path := path.parent):  # noqa: PTH112, PTH113
            raise UnbraidError(f"{path} is in the way: move it, or choose another output folder")


def _missing(
    output_set: OutputSet, source: InputFingerprint, recipes: dict[str, str]
) -> dict[str, str]:
    missing = {}
    for ending, recipe in recipes.items():
        if _identity(output_set.path(ending)) is None:
            missing[ending] = recipe
        elif not output_set.is_done(source, ending, recipe):
            raise UnbraidError(
                f"{output_set.path(ending)} exists, and is not this input's result with these "
                "settings: use --overwrite, or another output folder"
            )
    return missing


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for all the names and links of a file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
