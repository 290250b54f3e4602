"""The process behind a plugin instance. It answers the module's requests until the host goes."""

import os
import socket
import struct
import sys
import traceback
from typing import TYPE_CHECKING

from unbraid.base.threads import use_one_thread
from unbraid.dsp.errors import UnbraidError
from unbraid.vst3 import protocol
from unbraid.vst3.controls import Controls

if TYPE_CHECKING:
    from unbraid.vst3.instance import Instance

_HOST_CHECK_S = 1
_KEPT_BYTES = 16 << 20
_OUT_OF_DATE = "the plugin was installed by another unbraid: run `unbraid install-plugin` again"


class _Channel:
    def __init__(self) -> None:
        self._socket, self._host = socket.socket(fileno=protocol.WORKER_DESCRIPTOR), os.getppid()
        self._socket.set_inheritable(False)
        self._room = memoryview(bytearray())
        patience = struct.pack("ll", _HOST_CHECK_S, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, patience)

    def receive(self, size: int) -> memoryview:
        """Valid until the next."""
        if len(self._room) < size:
            self._room = memoryview(bytearray(size))
        data = rest = self._room[:size]
        while rest:
            try:
                count = self._socket.recv_into(rest)
            except BlockingIOError:
                # A fork of the host can keep the socket open when the host itself has died.
                if os.getppid() == self._host:
                    continue
                count = 0
            if not count:
                raise ConnectionResetError
            rest = rest[count:]
        return data

    def reply(self, ok: bool, payload: protocol.Answer) -> None:
        size = sum(map(len, payload))
        parts = [protocol.REPLY.pack(ok, size), *payload]
        if (sent := self._socket.sendmsg(parts)) < protocol.REPLY.size + size:
            self._socket.sendall(b"".join(parts)[sent:])

    def refuse(self, reason: str) -> None:
        self.reply(False, [reason.encode(errors="backslashreplace")])


def _serve(channel: _Channel, session: "Instance", value_count: int) -> None:
    values = struct.Struct(f"<{value_count}d")
    while True:
        head = channel.receive(protocol.REQUEST.size + values.size)
        request = protocol.Request(*protocol.REQUEST.unpack_from(head))
        numbers = values.unpack_from(head, protocol.REQUEST.size)
        payload = channel.receive(request.payload_bytes)
        try:
            answer = session.answer(request, numbers, payload)
        except UnbraidError as error:
            channel.refuse(str(error))
        except Exception as error:
            traceback.print_exc()
            channel.refuse(f"the plugin's worker failed with {error!r}: please report this")
        else:
            channel.reply(True, answer)


def _keep_freed_memory() -> None:
    """glibc returns to the system what passes twice the largest block yet freed: see mallopt(3).

    Long blocks of audio would otherwise have their arrays paged in afresh on every call.
    """
    bytes(_KEPT_BYTES // 2)


def main(version: str, fingerprint: str, kind: str, keep_tracks: str, *slots: str) -> None:
    os.closerange(protocol.WORKER_DESCRIPTOR + 1, 1 << 16)  # such as the host's sound card
    use_one_thread()
    _keep_freed_memory()
    channel, controls = _Channel(), Controls("pitch" if kind == "pitch" else "stems", slots)
    if int(fingerprint) != controls.fingerprint:
        controls = Controls(controls.kind, slots, released_only=True)
    try:
        if (int(version), int(fingerprint)) != (protocol.VERSION, controls.fingerprint):
            channel.refuse(_OUT_OF_DATE)
            return
        from unbraid.vst3.instance import Instance

        _serve(channel, Instance(controls, keep_tracks == "1"), len(controls.parameters))
    except ConnectionError:
        pass


if __name__ == "__main__":
    main(*sys.argv[1:])
