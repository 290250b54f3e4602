"""An operation is any function that a worker process calls for the window."""

import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from unbraid.base import heap
from unbraid.base.compiling import when_compiling
from unbraid.dsp.errors import UnbraidError
from unbraid.editor_link.wire import Wire

# Takes news or None, and returns what the window last told. Once it is cancelled, it raises.
Report = Callable[[Any], Any]

_LONGEST_BACKLOG, _PAUSE_S = 8, 0.005
_SHARE_S = 0.25  # a share of the work that follows the last more closely is left out


class _Placeholder(Enum):
    REPORT = "report"


REPORT = _Placeholder.REPORT  # among an operation's arguments, it stands for a Report


class _Cancelled(BaseException):
    """Passes any `except Exception`, and lets every `finally` clean up."""


@dataclass(frozen=True)
class Call:
    function: Callable[..., object]
    arguments: tuple[object, ...]
    loads_effects: bool

    @property
    def reports(self) -> bool:
        return any(each is REPORT for each in self.arguments)


class Operation:
    """Sends the window its news, and then its result or why it failed."""

    def __init__(self, wire: Wire, number: int, call: Call) -> None:
        self.told: object = None
        self.ended = False
        self._wire, self._number, self._call = wire, number, call
        self._running, self._share_due = threading.Lock(), 0.0

    def run(self) -> None:
        arguments = [self._report if each is REPORT else each for each in self._call.arguments]
        with self._running, when_compiling(lambda: self._send("compiling", None)):
            try:
                self._report(None)
                self._send("done", self._call.function(*arguments))
            except _Cancelled:
                pass
            except UnbraidError as error:
                self._send("failed", str(error))
            except Exception as error:
                traceback.print_exc()
                self._send("failed", f"unbraid met a bug ({error!r}): please report it")
            self.ended = True
        heap.return_what_is_free()

    def cancel(self) -> None:
        """Wait until it has removed what it half wrote."""
        self.ended = True
        with self._running:
            pass

    def _report(self, news: object) -> object:
        while self._wire.backlog > _LONGEST_BACKLOG and not self._wire.closed and not self.ended:
            time.sleep(_PAUSE_S)  # the window is not keeping up
        if self.ended:
            raise _Cancelled
        if isinstance(news, float):
            if time.monotonic() < self._share_due:
                return self.told
            self._share_due = time.monotonic() + _SHARE_S
        if news is not None:
            self._send("news", news)
        return self.told

    def _send(self, kind: str, detail: object) -> None:
        self._wire.send((kind, self._number, detail))
