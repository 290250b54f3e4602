"""Turns a function that reports through a callback into an operation that yields."""

import queue
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Report = Callable[[object], Any]
Result = TypeVar("Result")

_WAIT_S = 0.02
_NEWS_S = 0.25


class Pace:
    """Keeps a fast operation from flooding the window with news."""

    def __init__(self) -> None:
        self._next = 0.0

    def due(self) -> bool:
        if time.monotonic() < self._next:
            return False
        self._next = time.monotonic() + _NEWS_S
        return True


class _Stopped(BaseException):
    """Passes any `except Exception`, and lets every `finally` clean up."""


def in_thread(work: Callable[[Report], Result]) -> Generator[object, Any, Result]:
    """Yield what `work` reports. After cancelling, its next report raises `_Stopped`."""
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
