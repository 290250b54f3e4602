"""The window's end of a worker process. Nothing here ever waits, except `close`."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QProcess, Signal

from unbraid.base.launch import python_command
from unbraid.editor_link import wire
from unbraid.ui.work.operation import Operation

_GRACE_MS = 1500


@dataclass(frozen=True)
class _Started:
    name: str
    on_news: Callable[[Any], object] | None
    on_done: Callable[[], object] | None
    on_error: Callable[[str], object] | None


class Worker(QObject):
    """Runs operations by name. A new one takes the place of a running one of the same name."""

    failed = Signal(str)  # for operations with no `on_error` of their own
    warned = Signal(str)
    changed = Signal()  # an operation began or ended

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.compiling = False  # whether numba is compiling, as on a first run
        self._running: dict[int, _Started] = {}
        self._numbers = itertools.count()
        self._received = bytearray()
        self._process = QProcess(self)
        self._process.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
        self._process.readyReadStandardOutput.connect(self._read)
        self._process.finished.connect(self._died)

    def start(
        self,
        name: str,
        function: Operation,
        *arguments: object,
        on_news: Callable[[Any], object] | None = None,
        on_done: Callable[[], object] | None = None,
        on_error: Callable[[str], object] | None = None,
    ) -> None:
        self._drop(name)
        if self._process.state() == QProcess.ProcessState.NotRunning:
            self._received.clear()
            program, *words = python_command("unbraid.ui.work")
            self._process.start(program, words)
        number = next(self._numbers)
        self._running[number] = _Started(name, on_news, on_done, on_error)
        self._process.write(wire.packed(("start", number, (function, arguments))))
        self.changed.emit()

    def tell(self, name: str, news: object) -> None:
        for number in self._named(name):
            self._process.write(wire.packed(("tell", number, news)))

    def cancel(self, name: str) -> None:
        """None of its callbacks is called after this."""
        if self.busy(name):
            self._drop(name)
            self.changed.emit()

    def busy(self, name: str | None = None) -> bool:
        return bool(self._named(name) if name else self._running)

    def close(self) -> None:
        self._running.clear()
        if self._process.state() != QProcess.ProcessState.NotRunning:
            self._process.closeWriteChannel()
            if not self._process.waitForFinished(_GRACE_MS):
                self._process.kill()
                self._process.waitForFinished()

    def _named(self, name: str) -> list[int]:
        return [number for number, operation in self._running.items() if operation.name == name]

    def _drop(self, name: str) -> None:
        for number in self._named(name):
            del self._running[number]
            self._process.write(wire.packed(("cancel", number, None)))

    def _read(self) -> None:
        self._received += self._process.readAllStandardOutput().data()
        while message := wire.pop(self._received):
            self._deliver(*message)

    def _deliver(self, kind: str, number: int, detail: Any) -> None:
        if not (operation := self._running.get(number)):
            return
        self.compiling = kind == "compiling"
        if self.compiling:
            self.changed.emit()
        elif kind == "warning":
            self.warned.emit(detail)
        elif kind == "news":
            if operation.on_news:
                operation.on_news(detail)
        else:
            del self._running[number]
            if kind == "failed":
                (operation.on_error or self.failed.emit)(detail)
            elif operation.on_done:
                operation.on_done()
            self.changed.emit()

    def _died(self) -> None:
        for number in list(self._running):
            self._deliver("failed", number, "the background process stopped: try again")
