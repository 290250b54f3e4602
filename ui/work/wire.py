"""What the window and its own child processes say to each other, over their private pipes."""

import pickle
import struct
from collections.abc import Callable, Generator
from typing import IO, Any

# A job yields its news, or None to give way. A yield returns whatever the job was last told.
Steps = Generator[Any, Any, None]
JobFunction = Callable[..., Steps]

_LENGTH = struct.Struct("<Q")


def packed(*message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


def read(stream: IO[bytes]) -> Any:
    """Wait for the next message; None at the end of the stream."""
    head = stream.read(_LENGTH.size)
    if len(head) < _LENGTH.size:
        return None
    (length,) = _LENGTH.unpack(head)
    data = stream.read(length)
    return pickle.loads(data) if len(data) == length else None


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
