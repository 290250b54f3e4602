"""Keeps count of a running batch, and calls the caller's hooks on the caller's thread."""

import secrets
from collections.abc import Callable, Sequence

from unbraid.batch.drafts import exclusively
from unbraid.batch.reports import Progress, Result
from unbraid.batch.task import Outcome, Task

POLL_S = 0.1  # how long a runner waits for news before it asks whether to stop


class Cancelled(BaseException):
    """Like KeyboardInterrupt, it is no input's failure."""


class Monitor:
    def __init__(
        self,
        tasks: Sequence[Task],
        on_result: Callable[[Result], object],
        on_progress: Callable[[Progress], object],
        cancelled: Callable[[], bool],
    ) -> None:
        self.run = secrets.token_hex(4)  # marks this run's drafts
        self.results: dict[Task, Result] = {}
        self._on_result, self._on_progress, self._cancelled = on_result, on_progress, cancelled
        self._fractions = dict.fromkeys(tasks, 0.0)
        self._bytes, self._bytes_done = sum(task.size for task in tasks), 0.0

    def check(self) -> None:
        if self._cancelled():
            raise Cancelled

    def advance(self, task: Task, fraction: float, compiling: bool = False) -> None:
        self._bytes_done += (fraction - self._fractions[task]) * task.size
        self._fractions[task] = fraction
        finished, total = len(self.results), len(self._fractions)
        overall = 1.0 if finished == total else min(self._bytes_done / max(self._bytes, 1), 1)
        self._on_progress(Progress(task.input, fraction, overall, finished, total, compiling))

    def finish(self, task: Task, outcome: Outcome) -> None:
        if outcome.error:
            self.results[task] = Result(task.input, "failed", error=outcome.error)
        else:
            with exclusively(task.output_set.base.parent):
                outputs = task.output_set.existing(task.endings)
            self.results[task] = Result(task.input, "done", outputs, outcome.warnings)
        self.advance(task, 1)
        self._on_result(self.results[task])
