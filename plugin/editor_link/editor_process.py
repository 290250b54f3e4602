"""The plugin's end of the link to its editor."""

import socket
import subprocess
import threading
from dataclasses import asdict, replace
from typing import IO

import numpy as np

from unbraid.base.launch import python_command
from unbraid.dsp.pitch.model import Contours
from unbraid.editor_link.panel_link import Hosted, Wire

_LONGEST_BACKLOG_BYTES = 1 << 20  # past this the editor is not reading, and misses contours


class EditorProcess:
    """Opens the window, and tells it only what it does not show yet. Nothing here waits."""

    def __init__(self, *options: str, stderr: IO[bytes] | int | None = None) -> None:
        own, other = socket.socketpair()
        with other:
            command = python_command("unbraid.ui", "--link", str(other.fileno()), *options)
            self.process = subprocess.Popen(command, pass_fds=[other.fileno()], stderr=stderr)
        threading.Thread(target=self.process.wait, daemon=True).start()
        self._wire, self._late_blocks = Wire(own), 0
        self._shown: Hosted | None = None

    @property
    def closed(self) -> bool:
        return self._wire.closed

    def show(self, hosted: Hosted, late_blocks: int = 0) -> None:
        shown, self._shown = self._shown, replace(hosted, values=dict(hosted.values))
        if shown is None or replace(shown, values=hosted.values) != hosted:
            self._wire.send("hosted", asdict(hosted))
        elif changed := {k: v for k, v in hosted.values.items() if v != shown.values[k]}:
            self._wire.send("values", changed)
        if late_blocks != self._late_blocks:
            self._late_blocks = late_blocks
            self._wire.send("late", late_blocks)

    def requests(self) -> list[object]:
        """What the user has asked for: a dict of values, a list of voices' paths, or a preset."""
        requests = [body for _, body in self._wire.receive()]
        for request in requests:
            if isinstance(request, dict) and self._shown:
                self._shown.values.update(
                    {k: request[k] for k in request if k in self._shown.values}
                )
        return requests

    def refuse(self, reason: str) -> None:
        self._wire.send("refused", reason)
        self._shown = None

    def send_frames(self, contours: Contours) -> None:
        if len(contours.f0_hz) and self._wire.backlog_bytes < _LONGEST_BACKLOG_BYTES:
            self._wire.send("frames", np.array(contours, np.float64).round(2).tolist())

    def close(self) -> None:
        """The editor quits when it sees the link close."""
        self._wire.close()
