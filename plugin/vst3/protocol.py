"""What passes between Python and the C module. native/protocol.h is the other half."""

import struct
from enum import IntEnum
from typing import NamedTuple

from unbraid.base.limits import check_stream
from unbraid.config.preset import Kind
from unbraid.dsp.errors import UnbraidError

VERSION = 3  # the worker also serves the installed bundles of earlier versions
KINDS: tuple[Kind, ...] = ("stems", "pitch")
EFFECT_NAMES: dict[Kind, str] = {"stems": "unbraid Separator", "pitch": "unbraid Pitch Tracker"}
STREAM_DESCRIPTOR, MEMORY_DESCRIPTOR = 3, 4  # the worker's, except on Windows
SHARED_INPUT, SHARED_SAMPLES = 2 * 32768, 20 * 32768  # the output follows the input
MOST_PARAMETERS, MOST_BUSES = 64, 9
LARGEST_MESSAGE = 1 << 29

EFFECT = struct.Struct("<3I2i4I")
PARAMETER = struct.Struct("<2I2i4d256s256s256s")
REQUEST = struct.Struct("<2I5iI4qd2i2I")
FIRST_REQUEST = struct.Struct("<2I5iIq")
REPLY = struct.Struct("<2I")
MIDI = struct.Struct("<q3B5x")
LATENCY = struct.Struct("<i")
POLL = struct.Struct("<Qd2I1024s")
POLL_REPLY = struct.Struct("<Q1024s")


class Role(IntEnum):
    SETTING = 0
    BYPASS = 1
    LATE_BLOCKS = 2
    FAILED = 3


class Verb(IntEnum):
    CONFIGURE = 0
    PROCESS = 1
    POLL_PANEL = 2
    CLOSE_PANEL = 3
    GET_TRACKS = 4
    WARM_UP = 5


class WorkerRequest(NamedTuple):
    """native/protocol.h explains the fields. Version 1 sends only those without a default."""

    verb: int
    payload_bytes: int
    rate: int
    channels: int
    buses: int
    frames: int
    fresh: int
    late_blocks: int
    cut: int
    dropped: int = 0
    position: int = 0
    bar_start: int = 0
    tempo_bpm: float = 0
    bar: int = 0
    playing: int = 0
    memory: int = 0
    times_output: int = 0

    def check(self) -> None:
        """Refuse what no module would ask."""
        if self.verb not in tuple(Verb):
            raise malformed(f"the unknown verb {self.verb}")
        if self.verb in (Verb.PROCESS, Verb.WARM_UP):
            check_stream(self.rate, self.channels)
        if self.verb == Verb.PROCESS and not 1 <= self.buses <= MOST_BUSES:
            raise malformed(f"audio for {self.buses} buses")
        if self.verb == Verb.POLL_PANEL and self.payload_bytes not in (0, POLL.size):
            raise malformed(f"a poll of {self.payload_bytes} bytes")


def malformed(what: str) -> UnbraidError:
    return UnbraidError(f"the plugin sent {what}: run `unbraid install-plugin` again")


class Poll(NamedTuple):
    window: int
    scale: float
    openings: int
    latency: int
    problem: str

    @classmethod
    def from_bytes(cls, data: bytearray) -> "Poll":
        window, scale, openings, latency, problem = POLL.unpack(data)
        return cls(window, scale, openings, latency, problem.rstrip(b"\0").decode(errors="replace"))


class PollReply(NamedTuple):
    edits: list[float]  # NaN for a parameter that no window has set
    setup: bytes  # empty unless it is new
    same_sound: bool
    notice: str

    def to_bytes(self, version: int) -> bytes:
        head = POLL_REPLY.pack(self.same_sound, self.notice.encode()) if version >= 3 else b""
        return head + struct.pack(f"<{len(self.edits)}d", *self.edits) + self.setup
