"""The link between a hosted plugin and its editor window, which is a process of its own.

The worker starts `python -m unbraid.ui --link FD`, and the editor opens `PanelLink(FD)`. Messages
are lines of JSON on a socket pair. Once the link is open, neither end ever waits for the other.
"""

import json
import select
import socket
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from unbraid.base.parameters import PITCH, Parameter, Value, for_stems
from unbraid.config.preset import Kind
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Contours

if TYPE_CHECKING:
    from unbraid.processors.processor import Processor

_GREETING_S = 30


@dataclass(frozen=True)
class Hosted:
    """What the plugin runs. It is sent first, and again when the preset or the voices change."""

    kind: Kind
    preset: str  # a shipped preset's name, or the path that a user's preset came from
    stems: tuple[str, ...]  # none for a tracker
    voices: tuple[str, ...]  # the names of the enrolled voices
    tracked: int  # how many contours it sends, which is also how many voices it can enrol
    values: dict[str, Value]

    @classmethod
    def of(cls, processor: "Processor", preset: str) -> "Hosted":
        stems, tracked = getattr(processor, "stem_names", ()), processor.voice_count
        names = tuple(voice.name for voice in processor.voices)
        return cls(processor.preset.kind, preset, stems, names, tracked, processor.values)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return PITCH if self.kind == "pitch" else for_stems(self.stems)


@dataclass(frozen=True)
class Changed:
    """The host moved these parameters. The editor's own changes do not come back."""

    values: dict[str, Value]


@dataclass(frozen=True)
class Frames:
    """The next frames of the live contours, 10 ms apart."""

    contours: Contours


@dataclass(frozen=True)
class Late:
    """How many blocks have passed dry so far, because the worker was late."""

    blocks: int


@dataclass(frozen=True)
class Refused:
    """A change was not made. A `Hosted` follows, to put the controls back."""

    reason: str


Update = Hosted | Changed | Frames | Late | Refused


class Wire:
    """Either end of the socket."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self.socket, self.closed = end, False
        self._received, self._unsent = b"", bytearray()

    @property
    def backlog_bytes(self) -> int:
        return len(self._unsent)

    def send(self, topic: str, body: object) -> None:
        self._unsent += json.dumps([topic, body]).encode() + b"\n"
        self._flush()

    def receive(self) -> list[tuple[str, Any]]:
        self._flush()
        try:
            while data := self.socket.recv(1 << 16):
                self._received += data
            self.closed = True
        except BlockingIOError:
            pass
        except OSError:
            self.closed = True
        *lines, self._received = self._received.split(b"\n")
        return [(topic, body) for topic, body in map(json.loads, lines)]

    def close(self) -> None:
        self._flush()
        self.socket.close()
        self.closed = True

    def _flush(self) -> None:
        try:
            while self._unsent:
                del self._unsent[: self.socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent.clear()
            self.closed = True


class PanelLink:
    """The editor's end. Call `poll` from a timer, and quit once `closed` is true."""

    hosted: Hosted  # the latest

    def __init__(self, descriptor: int) -> None:
        try:
            self._wire = Wire(socket.socket(fileno=descriptor))
        except (OSError, ValueError):
            raise UnbraidError("--link is for the plugin's own use: run `unbraid edit`") from None
        self._early: list[Update] = []
        while not self._early:
            if self.closed or not select.select([descriptor], [], [], _GREETING_S)[0]:
                self.close()
                raise UnbraidError("the plugin did not answer: open its window again")
            self._early = self.poll()
        del self._early[0]  # the greeting, which is now `hosted`

    @property
    def closed(self) -> bool:
        """Whether the plugin has gone, or its host has closed the window."""
        return self._wire.closed

    def poll(self) -> list[Update]:
        """What has arrived since the last call, in order."""
        updates = [_update(topic, body) for topic, body in self._wire.receive()]
        for update in updates:
            if isinstance(update, Hosted):
                self.hosted = update
            elif isinstance(update, Changed):
                self.hosted.values.update(update.values)
        early, self._early = self._early, []
        return early + updates

    def set_value(self, name: str, value: Value) -> None:
        self.hosted.values[name] = value
        self._wire.send("values", {name: value})

    def set_preset(self, preset: str) -> None:
        """By name or by full path. Its parameter values come with it."""
        self._wire.send("preset", preset)

    def set_voices(self, paths: list[str]) -> None:
        """The full paths of voice models, which are copied into the project; none to clear."""
        self._wire.send("voices", paths)

    def close(self) -> None:
        self._wire.close()


def _update(topic: str, body: Any) -> Update:
    if topic == "hosted":
        return Hosted(**body | {"stems": tuple(body["stems"]), "voices": tuple(body["voices"])})
    if topic == "frames":
        return Frames(Contours(*np.array(body, np.float32)))
    if topic == "values":
        return Changed(body)
    return Late(body) if topic == "late" else Refused(body)
