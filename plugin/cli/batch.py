"""What `mix`, `stems` and `pitch` share: the options of a batch, and running it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from unbraid.cli import wildcards
from unbraid.cli.options import Overwrite
from unbraid.cli.pipes import STANDARD, Pipes
from unbraid.cli.report import Report
from unbraid.dsp.errors import UnbraidError

if TYPE_CHECKING:
    from unbraid.batch.jobs.job import Job

_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+\.?\d*|\.\d+)s?")


@dataclass(frozen=True)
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
        with (
            Pipes(self.paths, self.output) as pipes,
            Report(pipes, self.quiet, self.json) as report,
        ):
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
        if report.counts["failed"]:
            raise typer.Exit(1)

    def check_pipes(self) -> None:
        """Refuse inputs or a scheduler that cannot be used with standard input or output."""
        inputs = self.paths
        if self.scheduler and STANDARD in (*inputs, self.output):
            raise UnbraidError("a cluster cannot reach standard input or output: name files")
        if self.is_piped and (len(inputs) > 1 or os.path.isdir(inputs[0])):  # noqa: PTH112
            raise UnbraidError("standard output takes one result: give one file, or -o DIR")


def seconds_of(text: str) -> float:
    if not (time := _TIME.fullmatch(text.strip())):
        raise UnbraidError(f"{text!r} is not a time: give seconds, M:SS or H:MM:SS")
    hours, minutes, seconds = (float(part or 0) for part in time.groups())
    return 3600 * hours + 60 * minutes + seconds
