"""Rendering one input. The same code runs in this process, in a worker and on a cluster."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from unbraid.base.compiling import when_compiling
from unbraid.batch.job import Job
from unbraid.batch.recording import Recording, Span
from unbraid.batch.records import InputFingerprint, OutputSet
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.second_core import second_core
from unbraid.files.audio.reader import AudioReader

Report = Callable[[float, bool], None]  # the fraction read, and whether kernels are being compiled

# In samples a second, over all channels. A second core makes a stream hold more of its audio, and
# wider inputs have no memory to spare.
_WIDEST_ON_TWO_CORES = 2 * 96_000


@dataclass(frozen=True, eq=False)
class Task:
    input: Path
    size: int  # in bytes, to weigh its progress by
    span: Span
    output_set: OutputSet
    missing: dict[str, str]  # the digest of each ending's recipe
    endings: tuple[str, ...]  # those too that are done already
    overwrite: bool
    outdated: tuple[str, ...]  # the endings of earlier results to remove


class Outcome(NamedTuple):
    warnings: tuple[str, ...] = ()
    error: str | None = None


def run_task(
    job: Job, task: Task, run: str, report: Report = lambda *_: None, cores: int = 1
) -> Outcome:
    """Whatever goes wrong is this input's failure, and not the batch's."""
    fraction = 0.0

    def advance(to: float) -> None:
        nonlocal fraction
        report(fraction := to, False)

    try:
        with threadpool_limits(1), when_compiling(lambda: report(fraction, True)):
            return Outcome(_render(job, task, run, advance, cores))
    except UnbraidError as error:
        return Outcome(error=naming(task.input, error))
    except OSError as error:  # reading raises none
        cause = error.strerror or error
        return Outcome(
            error=f"{task.input}: cannot write to {task.output_set.base.parent}: {cause}"
        )
    except Exception as error:
        return Outcome(error=f"{task.input}: unexpected {error!r}")


def naming(input: Path, error: UnbraidError) -> str:
    """The error's message, with the input's name in front unless it is there already."""
    return str(error) if str(input) in str(error) else f"{input}: {error}"


def _render(
    job: Job, task: Task, run: str, advance: Callable[[float], None], cores: int
) -> tuple[str, ...]:
    with (
        AudioReader(task.input, task.span.track) as reader,
        task.output_set.drafting(
            type(job).__name__,
            run,
            InputFingerprint(task.input),
            task.missing,
            task.overwrite,
            task.outdated,
        ) as drafts,
    ):
        paths = {ending: drafts.path(ending) for ending in task.missing}
        recording = Recording(reader, task.span, advance)
        shares = cores > 1 and reader.rate * reader.channels <= _WIDEST_ON_TWO_CORES
        try:
            with second_core() if shares else nullcontext():
                warnings = job.write(recording, paths, drafts.base.parent)
        except UnbraidError as error:  # the user knows nothing of drafts
            raise UnbraidError(
                str(error).replace(str(drafts.base), str(task.output_set.base))
            ) from None
        advance(1)  # the last chance to be cancelled
        unused = [ending for ending in task.missing if not drafts.path(ending).exists()]
    warnings += [
        f"{path} is not of this run, and was left because unbraid has no record of making it"
        for path in task.output_set.existing([*unused, *task.outdated])
    ]
    return tuple(dict.fromkeys([*recording.warnings, *warnings]))
