"""The worker's end of its private channel to the C module."""

import ctypes
import mmap
import os
import select
import socket
import struct
import sys
import time
from functools import cache

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.editor_link.wire import take_input
from unbraid.vst3 import protocol
from unbraid.vst3.protocol import WorkerRequest

_HOST_CHECK_S = 1
_FILE_MAP_WRITE = 2
_AWAKE_S = 0.0005
_LONG_BLOCK_S = 100 * _AWAKE_S  # so that staying awake in vain costs a hundredth of a core at most


class _Socket:
    """The stream on Linux and macOS."""

    def __init__(self) -> None:
        self._socket, self._host = socket.socket(fileno=protocol.STREAM_DESCRIPTOR), os.getppid()
        self._socket.set_inheritable(False)
        patience = struct.pack("ll", _HOST_CHECK_S, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, patience)

    def readinto(self, room: memoryview) -> int:
        while True:
            try:
                return self._socket.recv_into(room)
            except BlockingIOError:
                # A fork of the host can keep the socket open when the host itself has died.
                if os.getppid() != self._host:
                    return 0

    def write(self, data: memoryview) -> int:
        return self._socket.send(data)

    def stay_awake(self) -> None:
        """Keep the core until the next request comes, if it comes at once.

        A host that renders a file sends its next block within microseconds. A worker that sleeps
        in between has to be woken, often on a core whose caches have lost its models.
        """
        until_s = time.perf_counter() + _AWAKE_S
        while time.perf_counter() < until_s and not select.select([self._socket], [], [], 0)[0]:
            pass


class Channel:
    """Requests and replies go through a stream, and their audio through shared memory."""

    _HEADER = protocol.REQUEST
    warms_up_on_configure = False

    def __init__(self, value_count: int, stays_awake: bool = False) -> None:
        """`stays_awake` is for a worker that has no other thread to leave the interpreter to."""
        windows = sys.platform == "win32"
        self._stream = os.fdopen(take_input(), "r+b", buffering=0) if windows else _Socket()
        self._values = struct.Struct(f"<{value_count}d")
        self._stays_awake, self._after_long_block = stays_awake, False

    def receive(self) -> tuple[WorkerRequest, tuple[float, ...], bytearray]:
        """The next request, the parameters' values, and its payload."""
        if self._stays_awake and self._after_long_block and hasattr(self._stream, "stay_awake"):
            self._stream.stay_awake()
        head = self._read(self._HEADER.size + self._values.size)
        request = self._request(head)
        numbers = self._values.unpack_from(head, self._HEADER.size)
        if request.payload_bytes > protocol.LARGEST_MESSAGE:
            raise ConnectionResetError  # there is no telling where the next request starts
        payload = self._read(request.payload_bytes)
        request.check()
        self._after_long_block = request.frames > _LONG_BLOCK_S * request.rate
        return request, numbers, payload

    def audio(self, request: WorkerRequest, payload: bytearray) -> tuple[Floats, Floats]:
        """(channels, samples) of input, and room for (buses, channels, samples) of output."""
        if not 0 <= (count := request.channels * request.frames) <= protocol.SHARED_INPUT:
            raise protocol.malformed(f"a block of {request.frames} frames")
        shared = _shared_audio(request.memory)
        room = shared[protocol.SHARED_INPUT : protocol.SHARED_INPUT + request.buses * count]
        shape = request.channels, request.frames
        return shared[:count].reshape(shape), room.reshape(request.buses, *shape)

    def reply_with_audio(self, output: Floats, midi: bytes) -> None:
        self.reply(midi)

    def reply(self, payload: bytes, ok: bool = True) -> None:
        rest = memoryview(protocol.REPLY.pack(ok, len(payload)) + payload)
        try:
            while rest:
                rest = rest[self._stream.write(rest) :]
        except OSError as error:  # Windows has several codes for a pipe that has closed
            raise ConnectionResetError from error

    def refuse(self, reason: str) -> None:
        self.reply(reason.encode(errors="backslashreplace"), ok=False)

    def _request(self, head: bytearray) -> WorkerRequest:
        return WorkerRequest(*self._HEADER.unpack_from(head))

    def _read(self, size: int) -> bytearray:
        rest = memoryview(data := bytearray(size))
        while rest:
            if not (count := self._stream.readinto(rest)):
                raise ConnectionResetError
            rest = rest[count:]
        return data


class FirstChannel(Channel):
    """To the module of protocol version 1, which sends its audio through the stream."""

    _HEADER = protocol.FIRST_REQUEST

    def audio(self, request: WorkerRequest, payload: bytearray) -> tuple[Floats, Floats]:
        if len(payload) % (4 * request.channels):
            raise protocol.malformed(f"{len(payload)} bytes for {request.channels} channels")
        audio = np.frombuffer(payload, np.float32).reshape(request.channels, -1)
        return audio, np.empty((request.buses, *audio.shape), np.float32)

    def reply_with_audio(self, output: Floats, midi: bytes) -> None:
        self.reply(output.tobytes() + midi)

    def _request(self, head: bytearray) -> WorkerRequest:
        request = super()._request(head)
        self.warms_up_on_configure = bool(request.frames)  # there, that field means real time
        return request


@cache
def _shared_audio(handle: int) -> Floats:
    size = 4 * protocol.SHARED_SAMPLES
    if sys.platform == "win32":  # mmap there can open shared memory only by a name
        view = ctypes.WinDLL("kernel32").MapViewOfFile
        view.restype = ctypes.c_void_p
        address = view(ctypes.c_void_p(handle), _FILE_MAP_WRITE, 0, 0, ctypes.c_size_t(size))
        if not address:
            raise ctypes.WinError()
        return np.frombuffer((ctypes.c_char * size).from_address(address), np.float32)
    return np.frombuffer(mmap.mmap(handle, size), np.float32)
