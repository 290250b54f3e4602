"""The engine reports its progress through a callback. Here such a call becomes an operation."""

import queue
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from unbraid.base.compiling import when_compiling
from unbraid.ui.work.operation import COMPILING

Report = Callable[[Any], Any]  # takes news or None, and returns what the window last told
Result = TypeVar("Result")

# A worker's main thread makes these calls, until it meets a None.
main_thread_calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()

_WAIT_S = 0.02
_NEWS_S = 0.25


class _Stopped(BaseException):
    """Passes any `except Exception`, and lets every `finally` clean up."""


def in_thread(
    work: Callable[[Report], Result], *kept: type, loads_effects: bool = False
) -> Generator[object, Any, Result]:
    """Yield what `work` reports. After cancelling, its next report raises `_Stopped`.

    News that follows closely on the last is left out, unless it is of a `kept` type. Work
    that `loads_effects` waits for the main thread, since pedalboard loads a plugin on no other.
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

    def run() -> None:
        try:
            with when_compiling(lambda: news.put(COMPILING)):
                if future.set_running_or_notify_cancel():
                    future.set_result(work(report))
        except BaseException as error:
            future.set_exception(error)

    future: Future[Result] = Future()
    if loads_effects:
        main_thread_calls.put(run)
    else:
        threading.Thread(target=run).start()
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
        if not future.cancel():
            wait([future])
    return future.result()
