"""Rendering one input. The same code runs in this process, in a worker and on a cluster."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from unbraid.base.compiling import when_compiling
from unbraid.batch.job import Job, Recording
from unbraid.batch.records import InputFingerprint, OutputSet
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.reader import AudioReader

_BLOCK_S = 2

Report = Callable[[float, bool], None]  # the fraction read, and whether kernels are being compiled


class Span(NamedTuple):
    start_s: float
    end_s: float | None


@dataclass(frozen=True, eq=False)
class Task:
    input: Path
    size: int  # in bytes, to weigh its progress by
    span: Span
    output_set: OutputSet
    missing: dict[str, str]  # the digest of each ending's recipe
    outputs: tuple[Path, ...]  # those too that are done already


class Outcome(NamedTuple):
    warnings: tuple[str, ...] = ()
    error: str | None = None


def run_task(job: Job, task: Task, run: str, report: Report = lambda *_: None) -> Outcome:
    """Whatever goes wrong is this input's failure, and not the batch's."""
    fraction = 0.0

    def advance(to: float) -> None:
        nonlocal fraction
        report(fraction := to, False)

    try:
        with threadpool_limits(1), when_compiling(lambda: report(fraction, True)):
            return Outcome(_render(job, task, run, advance))
    except UnbraidError as error:
        named = str(task.input) in str(error)
        return Outcome(error=str(error) if named else f"{task.input}: {error}")
    except OSError as error:  # reading raises none
        cause = error.strerror or error
        return Outcome(
            error=f"{task.input}: cannot write to {task.output_set.base.parent}: {cause}"
        )
    except Exception as error:
        return Outcome(error=f"{task.input}: unexpected {error!r}")


def _render(job: Job, task: Task, run: str, advance: Callable[[float], None]) -> tuple[str, ...]:
    with (
        AudioReader(task.input) as reader,
        task.output_set.drafting(
            type(job).__name__, run, InputFingerprint(task.input), task.missing
        ) as drafts,
    ):
        paths = {ending: drafts.path(ending) for ending in task.missing}
        try:
            warnings = job.write(_recording(reader, task.span, advance), paths, drafts.base.parent)
        except UnbraidError as error:  # the user knows nothing of drafts
            raise UnbraidError(
                str(error).replace(str(drafts.base), str(task.output_set.base))
            ) from None
    return (*reader.warnings, *warnings)


def _recording(reader: AudioReader, span: Span, advance: Callable[[float], None]) -> Recording:
    start = round(span.start_s * reader.rate)
    stop = None if span.end_s is None else round(span.end_s * reader.rate)
    frames = max(min((n for n in (reader.frames, stop) if n is not None), default=0) - start, 0)

    def blocks() -> Iterator[Floats]:
        done = 0
        advance(0)
        for block in reader.blocks(_BLOCK_S * reader.rate, start, stop):
            yield block
            done += block.shape[1]
            advance(min(done / frames, 1) if frames else 0)
        if start and not done:
            raise UnbraidError(f"its sound ends before {span.start_s:g} s: give an earlier start")

    return Recording(reader.sound.from_sample(start), frames, blocks())
