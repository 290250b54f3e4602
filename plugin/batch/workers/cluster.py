"""Running pieces on a Dask cluster whose workers see the same files under the same paths."""

import contextlib
import pickle
import queue
import warnings
from importlib import import_module
from typing import Any

from unbraid.batch.jobs.job import Piece
from unbraid.batch.task import run_piece
from unbraid.batch.workers.scheduler import POLL_S, Cancelled, Scheduler, Ticket
from unbraid.dsp.errors import UnbraidError

_CONNECT_S = 10


class ClusterWorkers:
    """Dask hands a dead worker's pieces to another. Closing this cancels those that are left."""

    def __init__(self, scheduler: Scheduler, address: str) -> None:
        self._scheduler, self._client = scheduler, _connect(address)
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, Ticket] = {}
        self._threads: dict[str, int] = self._client.nthreads()  # of each worker
        self._started = 0
        try:
            job = import_module("cloudpickle").dumps(scheduler.job)
        except Exception as error:
            self.close()
            raise UnbraidError(
                "native plugins cannot be sent to a cluster: give a function that makes the effect"
            ) from error
        with warnings.catch_warnings():  # it is sent once, and its models make it large
            warnings.filterwarnings("ignore", "Sending large graph")
            self._job = self._client.submit(bytes, job, pure=False)

    def has_room(self) -> bool:
        """Some more than it can run, so that no thread waits and an adaptive cluster grows."""
        return len(self._running) <= 2 * sum(self._threads.values())

    def start(self, ticket: Ticket) -> None:
        """The workers are preferred in turn, or all would go to the one that has the job."""
        workers, self._started = list(self._threads), self._started + 1
        preferred = [workers[self._started % len(workers)]] if workers else None
        where = {"workers": preferred, "allow_other_workers": bool(preferred)}
        future = self._client.submit(_run, self._job, ticket.piece, pure=False, **where)
        self._running[future] = ticket
        future.add_done_callback(self._finished.put)

    def wait(self) -> None:
        try:
            future = self._finished.get(timeout=POLL_S)
            outcome = future.result()
        except queue.Empty:
            with contextlib.suppress(OSError):  # if the scheduler is gone, the futures will tell
                self._threads = self._client.nthreads()
            return
        except Exception as error:  # it killed worker after worker, or the scheduler is gone
            cause = type(error).__name__
            outcome = UnbraidError(f"the cluster lost it ({cause}): see the cluster's logs")
        self._scheduler.finish(self._running.pop(future), outcome)

    def close(self) -> None:
        self._client.close()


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


def _run(pickled_job: bytes, piece: Piece) -> object:
    """Dask cannot stop a thread, so the piece itself looks whether it is still wanted."""
    worker = import_module("distributed").get_worker()
    key = worker.get_current_task()

    def stop_if_cancelled(_: float, compiling: bool) -> None:
        if not compiling and getattr(worker.state.tasks.get(key), "state", "") == "cancelled":
            raise Cancelled

    try:
        return run_piece(piece, pickle.loads(pickled_job), stop_if_cancelled)
    except Cancelled:
        return UnbraidError("it was cancelled on the cluster")
