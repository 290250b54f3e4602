"""Hands the pieces of a batch to workers, and calls the caller's hooks on the caller's thread.

The pieces of the inputs that are under way go first. So one long file has all the workers, many
files have one each, and no more files take scratch space than there are workers.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from unbraid.batch.jobs.job import Job, Piece, Stages
from unbraid.batch.reports import Progress, Result
from unbraid.batch.task import Task, stages_of

POLL_S = 0.1  # how long to wait for news before asking whether to stop


class Cancelled(BaseException):
    """Like KeyboardInterrupt, it is no input's failure."""


@dataclass(eq=False)
class _UnderWay:
    """An input, and the stage that it is in."""

    task: Task
    stages: Stages[Result]
    span: tuple[float, float] = (0, 0)  # of its progress
    shares: list[float] = field(default_factory=list)  # of each piece
    outcomes: dict[int, object] = field(default_factory=dict)


class Ticket(NamedTuple):
    """A piece, with whose it is."""

    piece: Piece
    owner: _UnderWay
    place: int


class Workers(Protocol):
    """They tell the scheduler's `advance` and `finish` of each ticket, from within these calls."""

    def has_room(self) -> bool: ...

    def start(self, ticket: Ticket) -> None: ...

    def wait(self) -> None:
        """For news, and for POLL_S at most."""


class Scheduler:
    def __init__(
        self,
        job: Job,
        tasks: Sequence[Task],
        on_result: Callable[[Result], object],
        on_progress: Callable[[Progress], object],
        cancelled: Callable[[], bool],
    ) -> None:
        self.job, self.results = job, dict[Task, Result]()
        self._on_result, self._on_progress, self._cancelled = on_result, on_progress, cancelled
        self._waiting, self._ready = deque(tasks), deque[Ticket]()
        self._under_way: list[_UnderWay] = []
        self._fractions = dict.fromkeys(tasks, 0.0)
        self._bytes, self._bytes_done = sum(task.size for task in tasks), 0.0

    def run(self, workers: Workers) -> None:
        while self._waiting or self._under_way:
            self.check()
            if not (workers.has_room() and (self._ready or self._waiting)):
                workers.wait()
            elif self._ready:
                workers.start(self._ready.popleft())
            else:
                task = self._waiting.popleft()
                self._under_way.append(owner := _UnderWay(task, stages_of(self.job, task)))
                self._go_on(owner, None)

    def close(self) -> None:
        """Clear away what is unfinished, once its workers have stopped."""
        for each in self._under_way:
            each.stages.close()

    def check(self) -> None:
        if self._cancelled():
            raise Cancelled

    def is_alone(self, ticket: Ticket) -> bool:
        """Whether nothing else in the batch could run beside it."""
        return len(self._fractions) == len(ticket.owner.shares) == 1

    def advance(self, ticket: Ticket, share: float, compiling: bool = False) -> None:
        owner, (since, until) = ticket.owner, ticket.owner.span
        owner.shares[ticket.place] = max(share, owner.shares[ticket.place])
        done = sum(owner.shares) / len(owner.shares)
        self._report(owner.task, since + (until - since) * done, compiling)

    def finish(self, ticket: Ticket, outcome: object) -> None:
        """With the piece's result, or its exception."""
        owner = ticket.owner
        owner.outcomes[ticket.place] = outcome
        if isinstance(outcome, Exception):  # those that have not started are not needed
            owner.outcomes |= {each.place: None for each in self._ready if each.owner is owner}
            self._ready = deque(each for each in self._ready if each.owner is not owner)
        self.advance(ticket, 1)
        if len(owner.outcomes) == len(owner.shares):
            self._go_on(owner, [outcome for _, outcome in sorted(owner.outcomes.items())])

    def _go_on(self, owner: _UnderWay, outcomes: Any) -> None:
        errors = [each for each in outcomes or () if isinstance(each, Exception)]
        try:
            until, pieces = owner.stages.throw(errors[0]) if errors else owner.stages.send(outcomes)
        except StopIteration as end:
            self._under_way.remove(owner)
            self.results[owner.task] = end.value
            self._report(owner.task, 1, False)
            self._on_result(end.value)
            return
        owner.span, owner.shares, owner.outcomes = (owner.span[1], until), [0] * len(pieces), {}
        self._ready += (Ticket(piece, owner, place) for place, piece in enumerate(pieces))
        if not pieces:
            self._go_on(owner, [])

    def _report(self, task: Task, fraction: float, compiling: bool) -> None:
        fraction = max(fraction, self._fractions[task])
        self._bytes_done += (fraction - self._fractions[task]) * task.size
        self._fractions[task] = fraction
        finished, total = len(self.results), len(self._fractions)
        overall = 1.0 if finished == total else min(self._bytes_done / max(self._bytes, 1), 1)
        self._on_progress(Progress(task.input, fraction, overall, finished, total, compiling))
