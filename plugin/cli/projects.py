"""`unbraid stems` and `unbraid pitch`, when their inputs were saved by the editor."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import typer

from unbraid.cli.batch import Batch, Values
from unbraid.dsp.errors import UnbraidError

_ANALYSIS = "--preset", "--voice", "--speakers", "--from-turns", "--speaker-model"


def names_projects(batch: Batch) -> bool:
    from unbraid.project.file import is_project

    saved = [is_project(path) for path in batch.paths]
    if any(saved) and not all(saved):
        raise UnbraidError("a .unbraid file has its own presets: render the recordings separately")
    return any(saved)


def analysis_flags(*given: object) -> dict[str, object]:
    """The values of the flags that choose an analysis, in the order of `_ANALYSIS`, by name."""
    return dict(zip(_ANALYSIS, given, strict=True))


def render_projects(
    batch: Batch,
    values: Values,
    kinds: dict[str, bool],
    unusable: Mapping[str, object],
    only: Sequence[str] = (),
    format: str = "wav",
    bit_depth: str | None = None,
    effects: object = None,
) -> None:
    """`kinds` says which exports are wanted. Any flag that is set in `unusable` is refused."""
    from unbraid.batch.jobs.project import ProjectJob
    from unbraid.files.audio.writer import Encoding

    for flag, given in {**unusable, "--scheduler": batch.scheduler, "--track": batch.track}.items():
        if given or type(given) is int:  # even a count of 0 was given
            raise UnbraidError(f"a .unbraid file is rendered as it was saved: leave out {flag}")
    batch.check_pipes()  # each project is run alone, and cannot know of the others
    wanted, encoding = [kind for kind in kinds if kinds[kind]], Encoding.named(format, bit_depth)
    failed = False
    with tempfile.TemporaryDirectory(prefix="unbraid-") as scratch:
        options = wanted, Path(scratch), values, encoding, only, effects
        for job in [ProjectJob(path, *options) for path in batch.paths]:
            try:
                replace(batch, inputs=[job.project.recording], track=job.project.track).run(job)
            except typer.Exit:
                failed = True
    if failed:
        raise typer.Exit(1)
