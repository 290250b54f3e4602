"""Makes a job of a function that reports through a callback, where a job would yield."""

import queue
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Report = Callable[[object], Any]
Result = TypeVar("Result")

_WAIT_S = 0.02


class _Stopped(BaseException):
    """Passes any `except Exception`, and lets every `finally` clean up."""


def in_thread(work: Callable[[Report], Result]) -> Generator[object, Any, Result]:
    """Yield what `work` reports. Once the job is cancelled, its next report does not return."""
    news: queue.SimpleQueue[object] = queue.SimpleQueue()
    stop = threading.Event()

    def report(item: object) -> None:
        if stop.is_set():
            raise _Stopped
        if item is not None:
            news.put(item)

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, report)
        try:
            while not (future.done() and news.empty()):
                try:
                    item = news.get(timeout=_WAIT_S)
                except queue.Empty:
                    item = None
                yield item
        finally:
            stop.set()
    return future.result()
