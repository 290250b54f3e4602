"""`unbraid mix`, `stems` and `pitch`, when their inputs were saved by the editor."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from unbraid.cli.batch import Batch
from unbraid.cli.flags import Values
from unbraid.cli.people import People
from unbraid.dsp.errors import UnbraidError

if TYPE_CHECKING:
    from unbraid.batch.jobs.job import Job
    from unbraid.batch.jobs.saved import Saved


def names_projects(batch: Batch) -> bool:
    from unbraid.project.file import is_project

    saved = [is_project(path) for path in batch.paths]
    if any(saved) and not all(saved):
        raise UnbraidError("a .unbraid file has its own presets: render the recordings separately")
    return any(saved)


def render_projects(
    batch: Batch,
    people: People,
    other_preset: bool,
    job_of: Callable[["Saved"], "Job"],
    values: Values,
) -> None:
    """Flags that choose an analysis are refused."""
    from unbraid.batch.jobs.saved import Saved

    unusable = {"preset": other_preset, "voice": people.voices, **people.search}
    for name, given in (unusable | {"scheduler": batch.scheduler, "track": batch.track}).items():
        if given or type(given) is int:  # even a count of 0 was given
            flag = name.replace("_", "-")
            raise UnbraidError(f"a .unbraid file is rendered as it was saved: leave out --{flag}")
    batch.check_pipes()  # each project is run alone, and cannot know of the others
    failed = False
    with tempfile.TemporaryDirectory(prefix="unbraid-") as scratch:
        loaded = [Saved.load(path, Path(scratch), values) for path in batch.paths]
        jobs = list(map(job_of, loaded))
        if len(jobs) > 1 and jobs[0].placed(batch.output)[2]:
            raise UnbraidError(f"{batch.output} is one file: name a folder for several projects")
        for project, job in zip((saved.project for saved in loaded), jobs, strict=True):
            try:
                replace(batch, inputs=[project.recording], track=project.track).run(job)
            except typer.Exit:
                failed = True
    if failed:
        raise typer.Exit(1)


def wanted(kinds: dict[str, bool], people: People) -> list[str]:
    """The kinds of export that are asked for."""
    return [kind for kind in kinds if kinds[kind]] + people.formats
