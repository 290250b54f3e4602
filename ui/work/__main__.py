"""A worker process. It runs the window's operations on threads, until the window closes the pipe.

Those that are given to the same thread take turns, a yield each. The main thread is kept free for
work that loads effects.
"""

import queue
import signal
import sys
import threading
import time
import traceback
import warnings
from typing import Any

from unbraid.base import heap
from unbraid.base.compiling import when_compiling
from unbraid.dsp.errors import UnbraidError
from unbraid.editor_link.wire import Wire
from unbraid.ui.work.operation import COMPILING, Steps
from unbraid.ui.work.threaded import main_thread_calls

_LONGEST_BACKLOG, _PAUSE_S = 8, 0.005
# numpy gives up the interpreter at nearly every call, and then waits this long for a busy thread.
_SWITCH_S = 0.0002


class Operations(threading.Thread):
    def __init__(self, wire: Wire) -> None:
        super().__init__()
        self.orders: queue.SimpleQueue[tuple[str, int, Any] | None] = queue.SimpleQueue()
        self._wire = wire
        self._running: dict[int, Steps] = {}
        self._told: dict[int, object] = {}

    def run(self) -> None:
        """Until it has followed all the orders that came before a None."""
        try:
            with when_compiling(lambda: self._wire.send(("compiling", None, None))):
                self._serve()
        finally:
            self._wire.close()  # the process then ends, even if it was a bug that ended this
            for steps in self._running.values():
                steps.close()  # lets it remove what it has half written

    def _serve(self) -> None:
        while True:
            if not (self._running and self.orders.empty()):
                if (order := self.orders.get()) is None:
                    return
                self._handle(*order)
            elif self._wire.backlog > _LONGEST_BACKLOG:  # the window is not keeping up
                time.sleep(_PAUSE_S)
            else:
                for number in list(self._running):
                    self._step(number)

    def _handle(self, order: str, number: int, detail: Any) -> None:
        if order == "start":
            function, arguments = detail
            self._running[number] = function(*arguments)
            self._step(number)
        elif number not in self._running:
            return
        elif order == "tell":
            self._told[number] = detail
        else:
            self._running.pop(number).close()

    def _step(self, number: int) -> None:
        detail: object
        try:
            kind, detail = "news", self._running[number].send(self._told.pop(number, None))
        except StopIteration:
            kind, detail = "done", None
        except UnbraidError as error:
            kind, detail = "failed", str(error)
        except Exception as error:
            traceback.print_exc()
            kind, detail = "failed", f"unbraid met a bug ({error!r}): please report it"
        if detail is COMPILING:
            self._wire.send(("compiling", None, None))
        elif kind != "news" or detail is not None:
            self._wire.send((kind, number, detail))
        if kind != "news":
            del self._running[number]
            heap.return_what_is_free()


def _hand_out_orders(wire: Wire) -> None:
    threads: dict[int, Operations] = {}
    try:
        while not wire.closed:
            for thread, *order in wire.receive(None):
                if thread not in threads:
                    threads[thread] = Operations(wire)
                    threads[thread].start()
                threads[thread].orders.put(tuple(order))
    finally:
        for each in threads.values():
            each.orders.put(None)
        for each in threads.values():
            each.join()
        main_thread_calls.put(None)


def main() -> None:
    heap.share_one_heap()
    sys.setswitchinterval(_SWITCH_S)
    wire = Wire.to_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the window handles Ctrl-C
    signal.signal(signal.SIGTERM, lambda *_: wire.close())  # so that operations clean up
    warnings.simplefilter("always", UserWarning)  # a file that is opened again warns again
    warnings.showwarning = lambda message, *_: wire.send(("warning", None, str(message)))
    threading.Thread(target=_hand_out_orders, args=[wire]).start()
    for call in iter(main_thread_calls.get, None):
        call()


if __name__ == "__main__":
    main()
