"""What passes between Python and the C module. native/protocol.h is the other half."""

import struct
from enum import IntEnum
from typing import NamedTuple

from unbraid.config.preset import Kind

VERSION = 1
KINDS: tuple[Kind, ...] = ("stems", "pitch")
EFFECT_NAMES: dict[Kind, str] = {"stems": "unbraid Separator", "pitch": "unbraid Pitch Tracker"}
WORKER_DESCRIPTOR = 3
MOST_PARAMETERS = 64

EFFECT = struct.Struct("<7I")
PARAMETER = struct.Struct("<2I2i4d256s256s256s")
REQUEST = struct.Struct("<2I5iIq")
REPLY = struct.Struct("<2I")
MIDI = struct.Struct("<q3B5x")
LATENCY = struct.Struct("<i")


Answer = list[bytes | memoryview]  # a reply's payload, in parts that need no joining


class Role(IntEnum):
    SETTING = 0
    BYPASS = 1
    LATE_BLOCKS = 2
    FAILED = 3


class Verb(IntEnum):
    CONFIGURE = 0
    PROCESS = 1
    POLL_EDITOR = 2
    CLOSE_EDITOR = 3
    GET_TRACKS = 4


class Request(NamedTuple):
    verb: int
    payload_bytes: int
    rate: int
    channels: int
    buses: int
    real_time: int
    fresh: int
    late_blocks: int
    cut: int
