"""Running tasks on a Dask cluster whose workers see the same files under the same paths."""

import contextlib
import pickle
import queue
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from unbraid.batch.job import Job
from unbraid.batch.monitor import POLL_S, Cancelled, Monitor
from unbraid.batch.records import OutputSet
from unbraid.batch.task import Outcome, Task, run_task
from unbraid.dsp.errors import UnbraidError

_CONNECT_S = 10


def run_on_cluster(job: Job, tasks: Sequence[Task], monitor: Monitor, address: str) -> None:
    """Dask hands a dead worker's tasks to another, and a task is safe to run twice.

    However this ends, the client closes, and the scheduler then cancels its tasks.
    """
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with _connect(address) as client:
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(job)
        except Exception as error:
            raise UnbraidError(
                "native plugins cannot be sent to a cluster: give a function that makes the effect"
            ) from error
        running = {}
        for task in tasks:
            output_set = OutputSet(task.output_set.base.absolute())
            remote = replace(task, input=task.input.absolute(), output_set=output_set)
            future = client.submit(_run, pickled, remote, monitor.run, pure=False)
            future.add_done_callback(finished.put)
            running[future] = task
        while running:
            monitor.check()
            with contextlib.suppress(queue.Empty):
                task = running.pop(future := finished.get(timeout=POLL_S))
                monitor.finish(task, _outcome(future, task))


def _connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise UnbraidError(
            "a scheduler needs Dask: run pip install '.[cluster]' in unbraid's folder"
        ) from None
    try:
        return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnbraidError(
            f"no Dask scheduler answers at {address}: start one, or check the address"
        ) from error


def _run(pickled_job: bytes, task: Task, run: str) -> Outcome:
    """Dask cannot stop a thread, so the task itself looks whether it is still wanted."""
    worker = import_module("distributed").get_worker()
    key = worker.get_current_task()

    def stop_if_cancelled(_: float, compiling: bool) -> None:
        if not compiling and getattr(worker.state.tasks.get(key), "state", "") == "cancelled":
            raise Cancelled

    try:
        return run_task(pickle.loads(pickled_job), task, run, stop_if_cancelled)
    except Cancelled:
        return Outcome(error=f"{task.input}: it was cancelled on the cluster")


def _outcome(future: Any, task: Task) -> Outcome:
    try:
        return Outcome(*future.result())
    except Exception as error:  # it killed worker after worker, or the scheduler is gone
        cause = type(error).__name__
        return Outcome(error=f"{task.input}: the cluster lost it ({cause}): see the cluster's logs")
