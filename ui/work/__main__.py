"""A worker process. It runs the window's operations, until the window closes the pipe.

Each Worker's orders are followed in turn by a thread of its own. An operation that takes a Report
runs beside that thread, and can be cancelled. Any other is over before the next order is read.
The main thread is kept for those that load effects, since pedalboard loads a plugin on no other.
"""

import signal
import sys
import warnings
from queue import SimpleQueue
from threading import Thread
from typing import Any

from unbraid.base import heap
from unbraid.editor_link.wire import Wire
from unbraid.ui.work.operation import Operation

Orders = SimpleQueue[tuple[str, int, Any] | None]

# numpy gives up the interpreter at nearly every call, and then waits this long for a busy thread.
_SWITCH_S = 0.0002

_for_main_thread: SimpleQueue[Operation | None] = SimpleQueue()


def _follow(orders: Orders, wire: Wire) -> None:
    running: dict[int, Operation] = {}
    for order, number, detail in iter(orders.get, None):
        running = {k: each for k, each in running.items() if not each.ended}
        if order == "start":
            running[number] = operation = Operation(wire, number, detail)
            if detail.loads_effects:
                _for_main_thread.put(operation)
            elif detail.reports:
                Thread(target=operation.run).start()
            else:
                operation.run()
        elif number in running and order == "tell":
            running[number].told = detail
        elif number in running:
            running[number].cancel()
    for each in running.values():
        each.cancel()


def _hand_out_orders(wire: Wire) -> None:
    workers: dict[int, Orders] = {}
    threads: list[Thread] = []
    while not wire.closed:
        for worker, *order in wire.receive(None):
            if worker not in workers:
                workers[worker] = Orders()
                threads.append(Thread(target=_follow, args=[workers[worker], wire]))
                threads[-1].start()
            workers[worker].put(tuple(order))
    for orders in workers.values():
        orders.put(None)
    for thread in threads:
        thread.join()
    _for_main_thread.put(None)


def main() -> None:
    heap.share_one_heap()
    sys.setswitchinterval(_SWITCH_S)
    wire = Wire.to_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the window handles Ctrl-C
    signal.signal(signal.SIGTERM, lambda *_: wire.close())  # so that operations clean up
    warnings.simplefilter("always", UserWarning)  # a file that is opened again warns again
    warnings.showwarning = lambda message, *_: wire.send(("warning", None, str(message)))
    Thread(target=_hand_out_orders, args=[wire]).start()
    for operation in iter(_for_main_thread.get, None):
        operation.run()


if __name__ == "__main__":
    main()
