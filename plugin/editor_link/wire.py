"""How a window and its parent or child process talk: pickles, over the child's standard streams.

Nobody else can reach those pipes, and both ends run the same installation of unbraid.
"""

import contextlib
import os
import pickle
import queue
import struct
import threading
from typing import IO, Any

_LENGTH = struct.Struct("<Q")


def packed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


def pop(received: bytearray) -> Any:
    """Take the first message out of `received`; None if it is not all there yet."""
    if len(received) < _LENGTH.size:
        return None
    end = _LENGTH.size + _LENGTH.unpack_from(received)[0]
    if len(received) < end:
        return None
    message = pickle.loads(received[_LENGTH.size : end])
    del received[:end]
    return message


def take_input() -> int:
    """A private descriptor for standard input, which then reads as empty.

    On Windows, a library that is being loaded looks at standard input, and would wait for as long
    as another thread is reading from it.
    """
    descriptor = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123 (on Windows it is not a path)
        os.dup2(nothing.fileno(), 0)
    return descriptor


class Wire:
    """One end of the link. Threads do the waiting, as Windows cannot poll a pipe."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.closed = False  # by this end, or by the other once all that it sent is received
        self._received: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._unsent: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, args=[outgoing], daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, args=[incoming], daemon=True).start()

    @classmethod
    def to_parent(cls) -> "Wire":
        """Take over this process's standard streams. What it prints goes to standard error."""
        outgoing = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        return cls(os.fdopen(take_input(), "rb"), outgoing)

    @property
    def backlog(self) -> int:
        """How many messages are waiting for the other end to read."""
        return self._unsent.qsize()

    def send(self, message: object) -> None:
        """Never waits. The message may not be None."""
        if not self.closed:
            self._unsent.put(packed(message))

    def receive(self, timeout_s: float | None = 0) -> list[Any]:
        """All that has arrived, after waiting up to `timeout_s` for anything."""
        messages: list[Any] = []
        with contextlib.suppress(queue.Empty):
            while not self.closed:
                message = self._received.get(timeout=0 if messages else timeout_s)
                if message is None:
                    self.close()
                else:
                    messages.append(message)
        return messages

    def close(self, timeout_s: float = 0) -> None:
        """What was sent still goes out. A process that is about to exit should wait for that."""
        self.closed = True
        self._received.put(None)  # wakes a thread that waits to receive
        self._unsent.put(b"")
        self._writer.join(timeout_s)

    def _read(self, pipe: IO[bytes]) -> None:
        try:
            with contextlib.suppress(OSError), pipe:
                while len(head := pipe.read(_LENGTH.size)) == _LENGTH.size:
                    (length,) = _LENGTH.unpack(head)
                    if len(data := pipe.read(length)) == length:
                        self._received.put(pickle.loads(data))
        finally:
            self._received.put(None)

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while data := self._unsent.get():
                pipe.write(data)
                pipe.flush()
