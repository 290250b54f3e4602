"""What `mix`, `stems` and `pitch` share: running a batch, and reporting on it."""

import dataclasses
import functools
import inspect
import json
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from unbraid.base.parameters import Parameter
from unbraid.base.spelling import fold
from unbraid.cli import interrupts, wildcards
from unbraid.cli.flags import assignments, flag
from unbraid.cli.options import Overwrite
from unbraid.cli.people import People
from unbraid.cli.pipes import STANDARD, Pipes
from unbraid.cli.terminal import COMPILING, Bar, printable, say
from unbraid.dsp.errors import UnbraidError

if TYPE_CHECKING:
    from unbraid.batch import Progress, Result
    from unbraid.batch.jobs.job import Job

Command = Callable[..., None]
Values = dict[str, object]

_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+\.?\d*|\.\d+)s?")
_SUMMARY = {"done": "done", "skipped": "done already", "planned": "to do", "failed": "failed"}


@dataclasses.dataclass(frozen=True)
class Batch:
    inputs: Annotated[
        list[Path],
        Argument(metavar="IN...", readable=False, help="Files or folders; - is standard input."),
    ]
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="PATH", help="Where results go; - is standard output."),
    ]
    start: Annotated[str | None, Option(metavar="TIME", help="Begin here, as in 1:30.5.")] = None
    end: Annotated[str | None, Option(metavar="TIME", help="Stop here.")] = None
    track: Annotated[
        int | None, Option(metavar="N", help="Which sound track to read, counted from 1.")
    ] = None
    overwrite: Overwrite = False
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be written.")] = False
    jobs: Annotated[
        int | None,
        Option("--jobs", "-j", metavar="N", help="Processes to use; by default one a core."),
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
    ] = None
    json: Annotated[bool, Option("--json", help="Print a line of JSON for each file.")] = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print only warnings and errors.")] = False

    @property
    def is_piped(self) -> bool:
        """Whether the one result goes to standard output."""
        return self.output == STANDARD

    @property
    def paths(self) -> list[Path]:
        """The inputs, with any wildcards that the shell left in them expanded."""
        return [found for path in self.inputs for found in wildcards.paths_matching(path)]

    def run(self, job: "Job") -> None:
        """Render, report on each file, and exit with 1 if any file failed."""
        from unbraid.batch import render

        start_s, end_s = seconds_of(self.start or "0"), seconds_of(self.end) if self.end else None
        self.check_pipes()
        if self.is_piped and len(job.recipes()) > 1:
            raise UnbraidError(
                "standard output takes one stem or the remix, and nothing beside it: use `stems` "
                "with one of --only STEM, --remix and --video, or give -o DIR"
            )
        with Pipes(self.paths, self.output) as pipes, Bar(not self.quiet) as bar:
            report = _Report(self, bar, pipes)
            try:
                render(
                    job,
                    pipes.inputs,
                    pipes.output,
                    start_s=start_s,
                    end_s=end_s,
                    track=self.track,
                    overwrite=self.overwrite,
                    dry_run=self.dry_run,
                    jobs=self.jobs,
                    scheduler=self.scheduler,
                    on_result=report.result,
                    on_progress=report.progress,
                )
            except KeyboardInterrupt:
                report.say(f"Interrupted{report.tally(', with ')}. Run it again to do the rest.")
                raise
        if report.counts.total() > 1 and not self.quiet:
            say(f"{report.counts.total()} files{report.tally(': ')}.")
        if report.counts["failed"]:
            raise typer.Exit(1)

    def check_pipes(self) -> None:
        """Refuse inputs or a scheduler that cannot be used with standard input or output."""
        inputs = self.paths
        if self.scheduler and STANDARD in (*inputs, self.output):
            raise UnbraidError("a cluster cannot reach standard input or output: name files")
        if not self.is_piped:
            return
        if len(inputs) > 1 or os.path.isdir(inputs[0]):  # noqa: PTH112 (never raises)
            raise UnbraidError("standard output takes one result: give one file, or -o DIR")


def batch_command(parameters: Sequence[Parameter]) -> Callable[[Command], Command]:
    """Turn `command(batch, people, values, own options)` into a function that typer can read.

    Its options are the command's own, People's, Batch's, one for each parameter, and `--set`.
    """
    shared, of_people = (inspect.signature(each).parameters for each in (Batch, People))
    setter = Option("--set", metavar="NAME=VALUE", help="Set any parameter by its name.")
    generated = [
        *map(flag, parameters),
        inspect.Parameter(
            "assigned",
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[list[str] | None, setter],
        ),
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def expanded(**given: Any) -> None:
            batch = Batch(**{name: given.pop(name) for name in shared})
            values = {p.name: value for p in parameters if (value := given.pop(p.name)) is not None}
            values |= {fold(k): v for k, v in assignments(given.pop("assigned") or ()).items()}
            people = People(**{name: given.pop(name) for name in of_people})
            people.choose_models()
            command(batch, people, values, **given)

        own, common = list(inspect.signature(command).parameters.values())[3:], [*shared.values()]
        own += of_people.values()
        options = [
            p.replace(kind=p.KEYWORD_ONLY) for p in common[:2] + own + common[2:] + generated
        ]
        expanded.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
        expanded.__annotations__ = {option.name: option.annotation for option in options}
        return expanded

    return decorate


class _Report:
    """Prints progress and results as they come, and counts the results by status."""

    def __init__(self, batch: Batch, bar: Bar, pipes: Pipes) -> None:
        self._batch, self._bar, self._pipes = batch, bar, pipes
        self._may_announce = not batch.quiet
        self.counts: Counter[str] = Counter()

    def say(self, message: str) -> None:
        self._bar.clear()
        say(message)

    def tally(self, opening: str) -> str:
        parts = [
            f"{self.counts[key]} {words}" for key, words in _SUMMARY.items() if self.counts[key]
        ]
        return opening + ", ".join(parts) if parts else ""

    def progress(self, progress: "Progress") -> None:
        if not progress.compiling:
            interrupts.check()
        if progress.compiling and self._may_announce:
            self._may_announce = False
            self.say(COMPILING)
        count = f"{progress.finished} of {progress.total} files"
        self._bar.show(count if progress.total > 1 else progress.input.name, progress.fraction)

    def result(self, result: "Result") -> None:
        interrupts.check()  # a library may have turned Ctrl-C into this input's failure
        self._bar.clear()
        result = self._pipes.delivered(result)
        self.counts[result.status] += 1
        for warning in result.warnings:
            say(f"warning: {result.input}: {warning}")
        if result.error:
            say(f"error: {result.error}")
        if self._batch.json:
            line = json.dumps(dataclasses.asdict(result), default=str)
            print(line, file=sys.stderr if self._batch.is_piped else sys.stdout, flush=True)
        elif result.outputs and not (self._batch.quiet or self._batch.is_piped):
            remark = "" if result.status == "done" else f" ({_SUMMARY[result.status]})"
            lines = [
                f"{result.input}{remark}",
                *(f"  {each}" for each in (*result.outputs, *result.remarks)),
            ]
            print(*map(printable, lines), sep="\n", flush=True)


def seconds_of(text: str) -> float:
    if not (time := _TIME.fullmatch(text.strip())):
        raise UnbraidError(f"{text!r} is not a time: give seconds, M:SS or H:MM:SS")
    hours, minutes, seconds = (float(part or 0) for part in time.groups())
    return 3600 * hours + 60 * minutes + seconds
