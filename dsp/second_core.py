"""Lets parts of a stream run on a second core, while the first does all the rest.

Those are the pitch front end and the mask networks. They are about half of a file's work, and
seldom hold the GIL.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Result = TypeVar("Result")

_executor: ContextVar[ThreadPoolExecutor | None] = ContextVar("executor", default=None)


@contextmanager
def second_core() -> Iterator[None]:
    """Streams that start in this block give the same results, with a longer latency."""
    with ThreadPoolExecutor(1) as executor, _offering(executor):
        yield


def one_core() -> AbstractContextManager[None]:
    """Streams that start in this block do without the second core, even if there is one."""
    return _offering(None)


@contextmanager
def _offering(executor: ThreadPoolExecutor | None) -> Iterator[None]:
    token = _executor.set(executor)
    try:
        yield
    finally:
        _executor.reset(token)


class Offloaded(Generic[Result]):
    """Runs a stage's `push` on the second core if there is one, and here if there is not.

    Both cores work in bursts, so they may drift apart by `leeway` rows of the stage's input.
    """

    def __init__(self, push: Callable[..., Result], leeway: int) -> None:
        self._push = push
        self._pending: deque[tuple[int, Future[Result]]] = deque()
        self.added_lookahead = leeway if _executor.get() else 0

    def push(self, *arrays: NDArray[Any], last: bool) -> list[Result]:
        """The results that are due, in order. Which those are never depends on timing."""
        executor = _executor.get() if self.added_lookahead else None
        if executor is None:
            return [*self._collect(0), self._push(*arrays, last)]
        copies = (np.array(array, order="C") for array in arrays)  # callers may reuse theirs
        self._pending.append((len(arrays[0]), executor.submit(self._push, *copies, last)))
        return self._collect(0 if last else self.added_lookahead)

    def _collect(self, rows_to_leave: int) -> list[Result]:
        results, rows = [], sum(count for count, _ in self._pending)
        while self._pending and (rows > rows_to_leave or not rows_to_leave):
            count, future = self._pending.popleft()
            results.append(future.result())
            rows -= count
        return results
