"""What passes between the stages of pitch tracking, and what each stage promises.

    audio ─► front end ─► Evidence ─► lanes (optional) ─► Evidence ─► decoder ─► Path

Every stage has frozen settings, whose `start` makes the running state for one stream. A stage may
return fewer frames than it was given, but no more than its look-ahead fewer; with `last=True` it
returns all that it holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.stream.queue import Queue

FRAME_RATE = 100
UNVOICED = 0.0
AWAY = -1.0  # unvoiced, and not in the middle of a turn either
NOBODY = -1  # the owner of a chain that no speaker holds

Owners = NDArray[np.void]  # (frames, chains) records: see `no_owners`


def frame_count(samples: int, rate: int) -> int:
    """How many frames audio of this length has: one at 0 s, and one for each 10 ms after."""
    return samples * FRAME_RATE // rate + (samples > 0)


def no_owners(frames: int, chains: int, channels: int) -> Owners:
    """Records of who holds each chain.

    `voice` is their number. `presence` is 1 in their turn, and falls to 0 away from it. `place` is
    each channel's share of their power, or zeros while that is not known.
    """
    fields = [("voice", "i4"), ("presence", "f4"), ("place", "f4", (channels,))]
    owners = np.zeros((frames, chains), np.dtype(fields))
    owners["voice"] = NOBODY
    return owners


class Evidence(NamedTuple):
    """Each frame's candidate pitches, and how well each pair of them explains the sound.

    Candidate 0 is always UNVOICED. The others may be a fixed grid or this frame's peaks.
    """

    f0_hz: Floats  # (frames, candidates)
    salience: Floats  # (frames, candidates), 0 to 1: belief that a voice has this pitch
    log_likelihood: Floats  # (frames, candidates, candidates), or (..., 1) for one voice
    timbre: Floats  # (frames, candidates, dimensions); no dimensions if the front end has none

    @classmethod
    def join(cls, parts: Sequence["Evidence"]) -> "Evidence | None":
        if len(parts) < 2:
            return parts[0] if parts else None
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Path(NamedTuple):
    """A decoder's choice. Both are (frames, voices)."""

    f0_hz: Floats  # 0 where unvoiced
    salience: Floats  # of the chosen candidate; where unvoiced, of the best one left unused


class Contours(NamedTuple):
    """Finished frames. All are (frames, voices)."""

    f0_hz: Floats  # 0 where unvoiced
    confidence: Floats  # that the voice sounds: above 0.5 exactly where f0_hz > 0
    level_db: Floats  # dBFS

    @classmethod
    def join(cls, parts: Sequence["Contours"], voices: int) -> "Contours":
        none = np.zeros((0, voices), np.float32)
        return cls(*(np.concatenate([none, *(part[k] for part in parts)]) for k in range(3)))


@dataclass(frozen=True, eq=False)
class Voice:
    """What is known of one speaker."""

    name: str
    timbre: Floats  # (dimensions,): the mean embedding of their voiced frames
    f0_hz: Floats  # (frames,): a sample of their pitch, 0 where unvoiced
    embedding: Floats = field(default_factory=lambda: np.zeros(0, np.float32))  # of their talk
    network: str = ""  # the checksum of the speaker network that `embedding` is from

    ADDED_IN_FORMAT: ClassVar[dict[str, int]] = {"embedding": 2, "network": 2}

    def __post_init__(self) -> None:
        rows = self.timbre, self.f0_hz, self.embedding
        if not all(row.ndim == 1 and row.dtype.kind == "f" for row in rows):
            raise ValueError("a voice's timbre, pitch and embedding are rows of numbers")
        if not (isinstance(self.name, str) and isinstance(self.network, str)):
            raise ValueError("a voice's name and network are text")


@dataclass(eq=False)
class Search:
    """What to look for. The sensitivity and range may change in a stream: read them each push."""

    voices: int  # that may sound at once, which is how many chains there are
    known: tuple[Voice, ...] = ()  # the first is voice 1; some speakers may be unknown
    sensitivity: float = 0.5  # 0 to 1; higher finds more voiced frames
    min_hz: float = 50.0
    max_hz: float = 1100.0
    turns: tuple[Turn, ...] | None = None  # who talks when, if that is known


class FrontEnd(Protocol):
    rate: int  # a multiple of FRAME_RATE
    lookahead: int  # frame i is given once sample i × rate / FRAME_RATE + lookahead is in

    def push(self, audio: Floats, last: bool) -> Evidence | None:
        """Mono audio at `rate`; None if no frame is ready.

        The audio of the last push ends in 150 ms of silence, whose frames the caller drops.
        """


class Lanes(Protocol):
    """Adds to the likelihood how much each candidate sounds like each voice."""

    lookahead_frames: int
    owners: Queue[np.void]  # gains a row for each frame that `push` returns

    def push(self, audio: Floats, evidence: Evidence | None, last: bool) -> Evidence | None:
        """`audio` is the (channels, samples) that the front end has just been given."""


class Decoder(Protocol):
    lookahead_frames: int

    def push(self, evidence: Evidence | None, last: bool) -> Path: ...


class FrontEndSettings(Protocol):
    def start(self, search: Search) -> FrontEnd: ...


class LanesSettings(Protocol):
    @property
    def finds_speakers(self) -> bool: ...

    def start(self, search: Search, voices: int, rate: int, channels: int) -> Lanes | None:
        """`voices` is how many speakers there are. None stands for lanes that change nothing."""


class DecoderSettings(Protocol):
    def start(self, search: Search) -> Decoder: ...
