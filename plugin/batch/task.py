"""One input from start to end, as stages of pieces that any worker can run."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

from threadpoolctl import ThreadpoolController

from unbraid.base.compiling import when_compiling
from unbraid.batch.folders.drafts import draft_folder, exclusively
from unbraid.batch.folders.records import InputFingerprint, OutputSet, digest
from unbraid.batch.jobs.job import Job, Piece, Stage, Stages
from unbraid.batch.reports import Result
from unbraid.dsp.errors import UnbraidError
from unbraid.project.cache import Advance
from unbraid.project.export import Export, Findings
from unbraid.project.recording import Span
from unbraid.tracks.given_turns import TurnsFile

Report = Callable[[float, bool], None]  # the share that is done, and whether numba is compiling


@dataclass(frozen=True, eq=False)
class Task:
    input: Path
    folder: Path  # where its results lie within the output folder
    size: int  # in bytes, to weigh its progress by
    span: Span
    turns: TurnsFile | None
    output_set: OutputSet
    missing: dict[str, str]  # the fingerprint of each ending's settings
    endings: tuple[str, ...]  # those too that are done already
    overwrite: bool
    outdated: tuple[str, ...]  # the endings of earlier results to remove


def stages_of(job: Job, task: Task) -> Stages[Result]:
    """A piece's exception is thrown in here. Whatever goes wrong fails this input alone."""
    results, input = task.output_set, task.input.absolute()  # workers may be in other folders
    folder, purpose = results.base.parent, digest([results.base.name, type(job).__name__])
    try:
        with draft_folder(folder.absolute(), purpose) as scratch:
            analysis = job.analysis(input, task.span, task.turns, list(task.missing), scratch)
            export, warnings = yield from analysis
            placed = replace(task, output_set=OutputSet(results.base.absolute()))
            [(more, found)] = yield Stage(1, [partial(_write, placed, export, scratch)])
        with exclusively(folder):
            outputs = results.existing(task.endings)
        warned, remarks = tuple(dict.fromkeys(warnings + more)), tuple(found.remarks)
        return Result(task.input, "done", outputs, warned, None, remarks, found.facts)
    except UnbraidError as error:
        cause = str(error).replace(str(input), str(task.input))
    except OSError as error:  # reading raises none
        cause = f"cannot write to {folder}: {error.strerror or error}"
    except Exception as error:
        cause = f"unexpected {error!r}"
    return failure(task.input, cause)


def failure(input: Path, cause: str) -> Result:
    """With the input's name in front of the cause, unless it is there already."""
    return Result(input, "failed", error=cause if str(input) in cause else f"{input}: {cause}")


def run_piece(piece: Piece, job: Job, report: Report) -> object:
    """Its result, or an exception that can be pickled. The same code runs on every worker."""
    share = 0.0

    def advance(to: float) -> None:
        nonlocal share
        report(share := to, False)

    try:
        pools = _thread_pools(len(sys.modules))
        with pools.limit(limits=1), when_compiling(lambda: report(share, True)):
            return piece(job, advance)
    except OSError as error:
        return OSError(error.errno, error.strerror or str(error))
    except UnbraidError as error:
        return UnbraidError(str(error))
    except Exception as error:
        return UnbraidError(f"unexpected {error!r}")


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Looking for them is slow, and only an import can bring another."""
    return ThreadpoolController()


def _write(
    task: Task, export: Export, scratch: Path, job: Job, advance: Advance
) -> tuple[list[str], Findings]:
    results, drafts = task.output_set, OutputSet(scratch / "draft")
    paths = {ending: drafts.path(ending) for ending in task.missing}
    origin = export.origin and replace(export.origin, folder=task.folder)
    export = replace(export, origin=origin, advance=advance)
    if task.turns:
        export.findings.remarks.append(f"Turns from {task.turns.path}")
        export.findings.facts["turns_from"] = str(task.turns.path)
    if models := dict(export.diarisation.models):
        export.findings.facts["models"] = models
    try:
        warnings = job.write(export, paths, scratch)
    except UnbraidError as error:  # the user knows nothing of drafts
        raise UnbraidError(str(error).replace(str(drafts.base), str(results.base))) from None
    unused = [ending for ending, path in paths.items() if not path.exists()]
    source = InputFingerprint(export.recording.path)
    _ = source.content  # read now, so that the check covers it
    export.recording.check_unchanged()
    advance(1)  # the last chance to be cancelled
    results.commit(drafts, source, task.missing, export, task.outdated, task.overwrite)
    warnings += [
        f"{path} is not of this run, and was left because unbraid has no record of making it"
        for path in results.existing([*unused, *task.outdated])
    ]
    return warnings, export.findings
