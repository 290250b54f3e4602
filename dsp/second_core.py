"""Lets the networks of a stream run on a second core, while the first does all the rest.

Networks are about half of a file's work, and they run without holding the GIL.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.two_way import TwoWay

_LEEWAY_FRAMES = 400  # by which the two cores may drift apart, since both work in bursts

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


class Offloaded:
    """Runs a network on the second core if there is one, and here if there is not."""

    def __init__(self, network: TwoWay) -> None:
        self._push = network.push
        self._pending: deque[tuple[int, Future[Floats]]] = deque()
        self._leeway = _LEEWAY_FRAMES if _executor.get() else 0
        self.lookahead_frames = network.lookahead_frames + self._leeway

    def push(self, features: Floats, sounding: Flags, last: bool) -> list[Floats]:
        """The results that are due, in order. Which those are never depends on timing."""
        executor = _executor.get() if self._leeway else None
        if executor is None:
            return [*self._collect(0), self._push(features, sounding, last)]
        copies = np.array(features, order="C"), sounding.copy()  # callers reuse their arrays
        self._pending.append((len(features), executor.submit(self._push, *copies, last)))
        return self._collect(0 if last else self._leeway)

    def _collect(self, frames_to_leave: int) -> list[Floats]:
        results = []
        while sum(frames for frames, _ in self._pending) > frames_to_leave:
            results.append(self._pending.popleft()[1].result())
        return results
