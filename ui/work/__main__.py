"""A worker process. Its jobs take turns, a yield each, until the window closes the pipe."""

import os
import queue
import signal
import sys
import threading
import traceback
import warnings
from typing import IO, Any

from unbraid.base.compiling import when_compiling
from unbraid.dsp.errors import UnbraidError
from unbraid.ui.work import wire


class Jobs:
    def __init__(self, replies: IO[bytes]) -> None:
        self.running: dict[int, wire.Steps] = {}
        self._replies = replies
        self._told: dict[int, object] = {}

    def obey(self, order: str, number: int, detail: Any) -> None:
        if order == "start":
            function, arguments = detail
            self.running[number] = function(*arguments)
            self.step(number)
        elif number not in self.running:
            return
        elif order == "tell":
            self._told[number] = detail
        else:
            self.running.pop(number).close()

    def step(self, number: int) -> None:
        reply: tuple[str, object]
        with (
            warnings.catch_warnings(record=True) as raised,
            when_compiling(lambda: self._reply(number, "compiling", None)),
        ):
            try:
                reply = "news", self.running[number].send(self._told.pop(number, None))
            except StopIteration:
                reply = "done", None
            except UnbraidError as error:
                reply = "failed", str(error)
            except Exception as error:
                traceback.print_exc()
                reply = "failed", f"unbraid met a bug ({error!r}): please report it"
        for warning in raised:
            self._reply(number, "warning", str(warning.message))
        if reply[0] != "news":
            del self.running[number]
        if reply[0] != "news" or reply[1] is not None:
            self._reply(number, *reply)

    def _reply(self, number: int, kind: str, detail: object) -> None:
        self._replies.write(wire.packed(kind, number, detail))
        self._replies.flush()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the window's business
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # by way of every `finally`
    jobs = Jobs(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a library prints must stay out of the pipe
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen(pipe: IO[bytes]) -> None:
        try:
            while order := wire.read(pipe):
                orders.put(order)
        finally:
            orders.put(None)

    threading.Thread(target=listen, args=[os.fdopen(os.dup(0), "rb")], daemon=True).start()
    try:
        while True:
            while not (jobs.running and orders.empty()):
                if not (order := orders.get()):
                    return
                jobs.obey(*order)
            for number in list(jobs.running):
                jobs.step(number)
    except BrokenPipeError:
        sys.exit(1)
    finally:
        for job in jobs.running.values():
            job.close()  # lets it remove what it has half written


if __name__ == "__main__":
    main()
