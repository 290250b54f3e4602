"""The engine reports its progress through a callback. Here such a call becomes an operation."""

import queue
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from unbraid.base.compiling import when_compiling
from unbraid.ui.work.operation import COMPILING

Report = Callable[[Any], Any]  # takes news or None, and returns what the window last told
Result = TypeVar("Result")

_WAIT_S = 0.02
_NEWS_S = 0.25


class _Stopped(BaseException):
    """Passes any `except Exception`, and lets every `finally` clean up."""


def in_thread(work: Callable[[Report], Result], *kept: type) -> Generator[object, Any, Result]:
    """Yield what `work` reports. After cancelling, its next report raises `_Stopped`.

    News that follows closely on the last is left out, unless it is of a `kept` type.
    """
    news: queue.SimpleQueue[object] = queue.SimpleQueue()
    stop, told, due = threading.Event(), None, 0.0

    def report(item: object) -> object:
        nonlocal due
        if stop.is_set():
            raise _Stopped
        if item is not None and (isinstance(item, kept) or time.monotonic() >= due):
            news.put(item)
            due = time.monotonic() + _NEWS_S
        return told

    def run() -> Result:
        with when_compiling(lambda: news.put(COMPILING)):
            return work(report)

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(run)
        try:
            while not (future.done() and news.empty()):
                try:
                    item = news.get(timeout=_WAIT_S)
                except queue.Empty:
                    item = None
                answer = yield item
                told = told if answer is None else answer
        finally:
            stop.set()
    return future.result()
