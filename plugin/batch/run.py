"""A batch from start to end: find the inputs, plan, and run."""

import math
import os
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path

from unbraid.batch.folders.inputs import find_inputs
from unbraid.batch.jobs.job import Job
from unbraid.batch.jobs.search import Place
from unbraid.batch.plan import plan
from unbraid.batch.reports import Progress, Result
from unbraid.batch.task import Task
from unbraid.batch.workers.cluster import ClusterWorkers
from unbraid.batch.workers.local import LocalWorkers, available_cores
from unbraid.batch.workers.scheduler import Cancelled, Scheduler
from unbraid.dsp.errors import UnbraidError
from unbraid.project.recording import Span
from unbraid.tracks.tidy import TABLE_ENDINGS, gather_speakers


def render(
    job: Job,
    inputs: Place | Iterable[Place],
    output: Place,
    *,
    start_s: float = 0,
    end_s: float | None = None,
    track: int | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_result: Callable[[Result], object] = lambda _: None,
    on_progress: Callable[[Progress], object] = lambda _: None,
    cancelled: Callable[[], bool] = lambda: False,
) -> list[Result]:
    """Render files and folders into the folder `output`, and return a result for each input.

    A bad file is a "failed" result. Only bad settings raise, and they do before any work starts.

    Args:
        job: a StemsJob, a PitchJob or a MixJob, whose output may also be one file.
        start_s, end_s: the part of each input to render. The results' times count from `start_s`.
        track: which sound track of each input to render, counted from 1.
        overwrite: render everything anew. Without it, only missing files are written.
        dry_run: write nothing; what would be rendered is "planned".
        jobs: how many cores to use; by default all that are available.
        scheduler: the address of a Dask scheduler, whose workers are used in their place.
        on_result, on_progress: called on this thread as the batch goes.
        cancelled: asked several times a second. Once it is true, unfinished files are "cancelled".
    """
    if not 0 <= start_s < math.inf or not (end_s is None or start_s < end_s < math.inf):
        raise UnbraidError("the start must be a time of 0 s or more, and the end a later one")
    if track is not None and track < 1:
        raise UnbraidError(f"sound tracks are counted from 1, so there is no track {track}")
    if jobs is not None and jobs < 1:
        raise UnbraidError(f"jobs must be 1 or more, not {jobs}")
    job, folder, name = job.placed(Path(output))
    if os.path.isfile(folder):  # noqa: PTH113 (never raises)
        raise UnbraidError(f"{folder} is a file: name a folder for the results")
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    span = Span(float(start_s), end_s and float(end_s), track)
    found = find_inputs(map(Path, named))
    if name and len(found) > 1:
        raise UnbraidError(
            f"{output} is one file, and there are {len(found)} inputs: name a folder"
        )
    steps = plan(job, found, folder, span, overwrite, name)
    if dry_run:
        steps = [_planned(step) if isinstance(step, Task) else step for step in steps]
    for step in steps:
        if isinstance(step, Result):
            on_result(step)
    tasks = [step for step in steps if isinstance(step, Task)]
    if (jobs := jobs or available_cores()) > 1:  # so that no long file is left to run alone
        tasks.sort(key=lambda task: -task.size)
    batch = Scheduler(job, tasks, on_result, on_progress, cancelled)
    if tasks:
        job.prepare()
        many = len(tasks) > 1
        workers = ClusterWorkers(batch, scheduler) if scheduler else LocalWorkers(batch, jobs, many)
        with suppress(Cancelled), closing(batch), closing(workers):
            batch.run(workers)
    if not dry_run and TABLE_ENDINGS[0] in job.recipes():
        for problem in gather_speakers(folder):
            warnings.warn(problem, stacklevel=2)
    return [
        batch.results.get(step, Result(step.input, "cancelled")) if isinstance(step, Task) else step
        for step in steps
    ]


def _planned(task: Task) -> Result:
    return Result(task.input, "planned", tuple(map(task.output_set.path, task.missing)))
