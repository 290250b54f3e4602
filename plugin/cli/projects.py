"""`unbraid stems` and `unbraid pitch`, when their inputs were saved by the editor."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import typer

from unbraid.cli.batch import Batch, Values
from unbraid.cli.people import People
from unbraid.dsp.errors import UnbraidError


def names_projects(batch: Batch) -> bool:
    from unbraid.project.file import is_project

    saved = [is_project(path) for path in batch.paths]
    if any(saved) and not all(saved):
        raise UnbraidError("a .unbraid file has its own presets: render the recordings separately")
    return any(saved)


def render_projects(
    batch: Batch,
    people: People,
    values: Values,
    kinds: dict[str, bool],
    other_preset: bool,
    only: Sequence[str] = (),
    format: str = "wav",
    bit_depth: str | None = None,
    effects: object = None,
) -> None:
    """`kinds` says which exports are wanted. Flags that choose an analysis are refused."""
    from unbraid.batch.jobs.project import ProjectJob
    from unbraid.files.audio.writer import Encoding

    unusable = {"preset": other_preset, "voice": people.voices, **people.search}
    for name, given in (unusable | {"scheduler": batch.scheduler, "track": batch.track}).items():
        if given or type(given) is int:  # even a count of 0 was given
            flag = name.replace("_", "-")
            raise UnbraidError(f"a .unbraid file is rendered as it was saved: leave out --{flag}")
    batch.check_pipes()  # each project is run alone, and cannot know of the others
    wanted, encoding = [kind for kind in kinds if kinds[kind]], Encoding.named(format, bit_depth)
    wanted, failed = wanted + people.formats, False
    with tempfile.TemporaryDirectory(prefix="unbraid-") as scratch:
        options = wanted, Path(scratch), values, encoding, only, effects
        for job in [ProjectJob(path, *options) for path in batch.paths]:
            try:
                replace(batch, inputs=[job.project.recording], track=job.project.track).run(job)
            except typer.Exit:
                failed = True
    if failed:
        raise typer.Exit(1)
