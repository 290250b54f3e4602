"""A worker process. Its operations take turns, a yield each, until the window closes the pipe."""

import signal
import sys
import time
import traceback
import warnings
from typing import Any

from unbraid.base.compiling import when_compiling
from unbraid.dsp.errors import UnbraidError
from unbraid.editor_link.wire import Wire
from unbraid.ui.work.operation import Steps

_LONGEST_BACKLOG, _PAUSE_S = 8, 0.005


class Operations:
    def __init__(self, wire: Wire) -> None:
        self.running: dict[int, Steps] = {}
        self._wire = wire
        self._told: dict[int, object] = {}

    def handle(self, order: str, number: int, detail: Any) -> None:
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
        self._wire.send((kind, number, detail))


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the window handles Ctrl-C
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that `finally` blocks run
    wire = Wire.to_parent()
    operations = Operations(wire)
    try:
        while not wire.closed:
            for order in wire.receive(0 if operations.running else None):
                operations.handle(*order)
            if wire.backlog > _LONGEST_BACKLOG:  # the window is not keeping up
                time.sleep(_PAUSE_S)
            elif not wire.closed:
                for number in list(operations.running):
                    operations.step(number)
    finally:
        for steps in operations.running.values():
            steps.close()  # lets it remove what it has half written


if __name__ == "__main__":
    main()
