"""Running tasks on this machine.

The standard library's pools break as a whole when one worker dies. Here each worker has one task
at a time, so a crash has one known victim, and costs nothing else.
"""

import contextlib
import functools
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from unbraid.base.threads import use_one_thread
from unbraid.batch.job import Job
from unbraid.batch.monitor import POLL_S, Monitor
from unbraid.batch.task import Outcome, Task, run_task


def available_cores() -> int:
    """As limited by affinity and by a container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):  # no quota reads "max"
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def _can_spawn(job: Job) -> bool:
    """Not if it holds native plugins, or a function that was typed into a notebook."""
    try:
        pickled = pickle.dumps(job)
    except (pickle.PicklingError, TypeError, AttributeError):
        return False
    return b"__main__" not in pickled or hasattr(sys.modules["__main__"], "__file__")


def run_locally(job: Job, tasks: Sequence[Task], monitor: Monitor, jobs: int) -> None:
    # A fork starts at once and needs no pickling, but is safe only without other threads.
    forks = sys.platform == "linux" and threading.enumerate() == [threading.current_thread()]
    spawns = jobs > 1 and _can_spawn(job)
    if len(tasks) > 1 and (forks or spawns) and not multiprocessing.current_process().daemon:
        _run_in_workers(job, tasks, monitor, jobs, "fork" if forks else "spawn")
        return

    def report(task: Task, fraction: float, compiling: bool) -> None:
        monitor.advance(task, fraction, compiling)
        if not compiling:
            monitor.check()

    for task in tasks:
        monitor.check()
        outcome = run_task(job, task, monitor.run, functools.partial(report, task), jobs)
        monitor.finish(task, outcome)


class _Worker:
    def __init__(self, job: Job, run: str, method: str) -> None:
        context: Any = multiprocessing.get_context(method)
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(job, run, theirs), daemon=True)
        self._process.start()
        theirs.close()

    def give(self, task: Task) -> None:
        self.task = task
        with contextlib.suppress(OSError):  # if it is dead, reading from it will tell
            self.pipe.send(task)

    @property
    def is_silently_dead(self) -> bool:
        """On Windows, the pipe of a worker that dies as it starts stays open."""
        with contextlib.suppress(OSError):
            return not self._process.is_alive() and not self.pipe.poll()
        return False

    def receive(self) -> Outcome | tuple[float, bool] | None:
        """The task's outcome or its progress, or None if the worker has died."""
        with contextlib.suppress(EOFError, OSError):
            return None if self.is_silently_dead else self.pipe.recv()
        return None

    def stop(self) -> str:
        """End it, and say how it ended."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        code = self._process.exitcode
        return (signal.strsignal(-code) if code < 0 else None) or f"exit status {code}"


def _run_in_workers(
    job: Job, tasks: Sequence[Task], monitor: Monitor, jobs: int, method: str
) -> None:
    # Longest first, so that no long file is left to run alone at the end.
    waiting = deque(sorted(tasks, key=lambda task: -task.size) if jobs > 1 else tasks)
    workers: dict[Any, _Worker] = {}
    retried: set[Task] = set()
    try:
        while waiting or workers:
            monitor.check()
            while waiting and len(workers) < jobs:
                worker = _Worker(job, monitor.run, method)
                workers[worker.pipe] = worker
                worker.give(waiting.popleft())
            ready = wait(list(workers), POLL_S)
            for pipe, worker in list(workers.items()):
                if not (pipe in ready or worker.is_silently_dead):
                    continue
                task, message = worker.task, worker.receive()
                if message is None:
                    cause = workers.pop(pipe).stop()
                    if task in retried:
                        error = f"{task.input}: its worker crashed twice ({cause})"
                        monitor.finish(task, Outcome(error=error))
                    else:  # the file may be innocent: memory can run out for other reasons
                        retried.add(task)
                        waiting.append(task)
                    continue
                if not isinstance(message, Outcome):
                    monitor.advance(task, *message)
                    continue
                if waiting:
                    worker.give(waiting.popleft())
                else:
                    workers.pop(pipe).stop()
                monitor.finish(task, message)
    finally:
        for worker in workers.values():
            worker.stop()


def _serve(job: Job, run: str, pipe: Connection) -> None:
    """A worker's life, which ends with its parent's. Ctrl-C is the parent's to act on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    use_one_thread()
    parent = multiprocessing.parent_process()
    assert parent is not None

    def report(fraction: float, compiling: bool) -> None:
        if not parent.is_alive():
            raise SystemExit
        pipe.send((fraction, compiling))

    with contextlib.suppress(EOFError, OSError):
        while wait([pipe, parent.sentinel]) == [pipe]:
            pipe.send(run_task(job, pipe.recv(), run, report))
