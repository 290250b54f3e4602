"""Running pieces on this machine.

The standard library's pools break as a whole when one worker dies. Here each worker has one piece
at a time, so a crash has one known victim, and costs nothing else.
"""

import contextlib
import gc
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from unbraid.base.threads import use_one_thread
from unbraid.batch.jobs.job import Job
from unbraid.batch.task import run_piece
from unbraid.batch.workers.scheduler import POLL_S, Scheduler, Ticket
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.second_core import second_core


def available_cores() -> int:
    """As limited by affinity and by a container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):  # no quota reads "max"
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


class LocalWorkers:
    """Up to `jobs` processes. A lone file's lone pieces run here, which spares starting any."""

    def __init__(self, scheduler: Scheduler, jobs: int, many_files: bool) -> None:
        self._scheduler, self._jobs = scheduler, jobs
        self._method = _start_method(scheduler.job, jobs) if many_files or jobs > 1 else None
        self._workers: list[_Worker] = []

    def has_room(self) -> bool:
        return sum(worker.ticket is not None for worker in self._workers) < self._jobs

    def start(self, ticket: Ticket, is_retry: bool = False) -> None:
        scheduler = self._scheduler
        if self._method and (self._workers or is_retry or not scheduler.is_alone(ticket)):
            if not (worker := next((each for each in self._workers if not each.ticket), None)):
                self._workers.append(worker := _Worker(scheduler.job, self._method))
            worker.ticket, worker.is_retry = ticket, is_retry
            with contextlib.suppress(OSError):  # if it is dead, reading from it will tell
                worker.pipe.send(ticket.piece)
            return

        def report(share: float, compiling: bool) -> None:
            scheduler.advance(ticket, share, compiling)
            if not compiling:
                scheduler.check()

        with second_core() if self._jobs > 1 else contextlib.nullcontext():
            outcome = run_piece(ticket.piece, scheduler.job, report)
        scheduler.finish(ticket, outcome)

    def wait(self) -> None:
        ready = wait([worker.pipe for worker in self._workers], POLL_S)
        for worker in [w for w in self._workers if w.pipe in ready or w.is_silently_dead]:
            ticket, (kind, *news) = worker.ticket, worker.receive()
            if kind == "dead":
                self._workers.remove(worker)
                crashed = UnbraidError(f"its worker crashed twice ({worker.stop()})")
                if ticket and worker.is_retry:
                    self._scheduler.finish(ticket, crashed)
                elif ticket:  # the file may be innocent: memory can run out for other reasons
                    self.start(ticket, is_retry=True)
            elif ticket and kind == "share":
                self._scheduler.advance(ticket, *news)
            elif ticket:
                worker.ticket = None
                self._scheduler.finish(ticket, *news)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()


def _start_method(job: Job, jobs: int) -> str | None:
    """A fork starts at once and needs no pickling, but is safe only without other threads.

    A job cannot be spawned if it holds native plugins, or a function typed into a notebook.
    """
    if multiprocessing.current_process().daemon:
        return None
    if sys.platform == "linux" and threading.enumerate() == [threading.current_thread()]:
        return "fork"
    with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):
        importable = hasattr(sys.modules["__main__"], "__file__")
        if jobs > 1 and (b"__main__" not in pickle.dumps(job) or importable):
            return "spawn"
    return None


@contextlib.contextmanager
def _garbage_kept_here() -> Iterator[None]:
    """A fork that freed one of FFmpeg's objects would wait for ever on threads that it lacks."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


class _Worker:
    def __init__(self, job: Job, method: str) -> None:
        context: Any = multiprocessing.get_context(method)
        self.pipe, theirs = context.Pipe()
        self.ticket: Ticket | None = None
        self.is_retry = False
        self._process = context.Process(target=_serve, args=(job, theirs), daemon=True)
        with _garbage_kept_here() if method == "fork" else contextlib.nullcontext():
            self._process.start()
        theirs.close()

    @property
    def is_silently_dead(self) -> bool:
        """On Windows, the pipe of a worker that dies as it starts stays open."""
        with contextlib.suppress(OSError):
            return not self._process.is_alive() and not self.pipe.poll()
        return False

    def receive(self) -> Any:
        with contextlib.suppress(EOFError, OSError):
            if not self.is_silently_dead:
                return self.pipe.recv()
        return ("dead",)

    def stop(self) -> str:
        """End it, and say how it ended."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        code = self._process.exitcode
        return (signal.strsignal(-code) if code < 0 else None) or f"exit status {code}"


def _serve(job: Job, pipe: Connection) -> None:
    """A worker's life, which ends with its parent's. Ctrl-C is the parent's to act on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    use_one_thread()
    parent = multiprocessing.parent_process()
    assert parent is not None

    def report(share: float, compiling: bool) -> None:
        if not parent.is_alive():
            raise SystemExit
        pipe.send(("share", share, compiling))

    with contextlib.suppress(EOFError, OSError):
        while wait([pipe, parent.sentinel]) == [pipe]:
            pipe.send(("done", run_piece(pipe.recv(), job, report)))
