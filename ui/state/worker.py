"""The window's end of a worker process. Nothing here ever waits, except `close`."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QProcess, Signal

from unbraid.base.launch import python_command
from unbraid.base.threads import use_one_thread
from unbraid.editor_link import wire
from unbraid.ui.work.operation import Call

_GRACE_MS = 1500


@dataclass(frozen=True)
class _Started:
    name: str
    on_news: Callable[[Any], object] | None
    on_done: Callable[[Any], object] | None
    on_error: Callable[[str], object] | None


class WorkerProcess(QProcess):
    """It starts when it is first needed, and again after it has died."""

    warned = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.workers: list[Worker] = []
        self.numbers = itertools.count()  # of the operations of all its workers
        self.compiling = False  # whether numba is compiling, as on a first run
        self._received = bytearray()
        self.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
        self.readyReadStandardOutput.connect(self._read)
        self.finished.connect(self._died)

    def send(self, worker: "Worker", order: str, number: int, detail: object) -> None:
        if order == "start" and self.state() == QProcess.ProcessState.NotRunning:
            self._received.clear()
            use_one_thread()  # as in a batch, since more threads would round differently
            program, *words = python_command("unbraid.ui.work")
            self.start(program, words)
        self.write(wire.packed((self.workers.index(worker), order, number, detail)))

    def end(self) -> None:
        if self.state() != QProcess.ProcessState.NotRunning:
            self.closeWriteChannel()
            if not self.waitForFinished(_GRACE_MS):
                self.kill()
                self.waitForFinished()

    def _read(self) -> None:
        self._received += self.readAllStandardOutput().data()
        while message := wire.pop(self._received):
            kind, number, detail = message
            self.compiling = kind == "compiling"
            if kind == "warning":
                self.warned.emit(detail)
            for worker in self.workers:
                if self.compiling:
                    worker.changed.emit()
                else:
                    worker._deliver(kind, number, detail)

    def _died(self) -> None:
        lost = [(worker, number) for worker in self.workers for number in worker._running]
        for worker, number in lost:
            worker._deliver("failed", number, "the background process stopped: try again")


class Worker(QObject):
    """Runs operations by name. A new one takes the place of a running one of the same name.

    It is a thread in a process of its own, or in that of the worker that it is `beside`.
    """

    failed = Signal(str)  # for operations with no `on_error` of their own
    changed = Signal()  # an operation began or ended

    def __init__(self, parent: QObject, beside: "Worker | None" = None) -> None:
        super().__init__(parent)
        self._running: dict[int, _Started] = {}
        self.process: WorkerProcess = beside.process if beside else WorkerProcess(self)
        self.process.workers.append(self)

    def start(
        self,
        name: str,
        function: Callable[..., object],
        *arguments: object,
        on_news: Callable[[Any], object] | None = None,
        on_done: Callable[[Any], object] | None = None,
        on_error: Callable[[str], object] | None = None,
        loads_effects: bool = False,
    ) -> None:
        """`on_news` gets what the function gives its REPORT, and `on_done` what it returns."""
        self._drop(name)
        number = next(self.process.numbers)
        self._running[number] = _Started(name, on_news, on_done, on_error)
        self.process.send(self, "start", number, Call(function, arguments, loads_effects))
        self.changed.emit()

    def tell(self, name: str, news: object) -> None:
        for number in self._named(name):
            self.process.send(self, "tell", number, news)

    def cancel(self, name: str) -> None:
        """None of its callbacks is called after this."""
        if self.busy(name):
            self._drop(name)
            self.changed.emit()

    def busy(self, name: str | None = None) -> bool:
        return bool(self._named(name) if name else self._running)

    def close(self) -> None:
        """It ends the process, and with that any worker beside it."""
        for worker in self.process.workers:
            worker._running.clear()
        self.process.end()

    def _named(self, name: str) -> list[int]:
        return [number for number, operation in self._running.items() if operation.name == name]

    def _drop(self, name: str) -> None:
        for number in self._named(name):
            del self._running[number]
            self.process.send(self, "cancel", number, None)

    def _deliver(self, kind: str, number: int, detail: Any) -> None:
        if not (operation := self._running.get(number)):
            return
        if kind == "news":
            if operation.on_news:
                operation.on_news(detail)
        else:
            del self._running[number]
            if kind == "failed":
                (operation.on_error or self.failed.emit)(detail)
            elif operation.on_done:
                operation.on_done(detail)
            self.changed.emit()
