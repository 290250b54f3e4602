"""What passes between the stages of pitch tracking, and what each stage promises.

    audio ─► front end ─► Evidence ─► lanes (optional) ─► Evidence ─► decoder ─► Path

Every stage has frozen settings, whose `start` makes the running state for one stream. A stage may
return fewer frames than it was given, but no more than its look-ahead fewer; with `last=True` it
returns all that it holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from unbraid.dsp.arrays import Floats

FRAME_RATE = 100
UNVOICED = 0.0
AWAY = -1.0  # unvoiced, and not in the middle of a turn either


def frame_count(samples: int, rate: int) -> int:
    """How many frames audio of this length has: one at 0 s, and one for each 10 ms after."""
    return samples * FRAME_RATE // rate + (samples > 0)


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

    def __post_init__(self) -> None:
        rows = all(a.ndim == 1 and a.dtype.kind == "f" for a in (self.timbre, self.f0_hz))
        if not (rows and isinstance(self.name, str)):
            raise ValueError("a voice is a name and two rows of numbers")


@dataclass(eq=False)
class Search:
    """What to look for. The last three may change while a stream runs: read them on each push."""

    voices: int
    known: tuple[Voice, ...] = ()  # the first is voice 1; there may be fewer than `voices`
    sensitivity: float = 0.5  # 0 to 1; higher finds more voiced frames
    min_hz: float = 50.0
    max_hz: float = 1100.0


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

    def push(self, evidence: Evidence | None, last: bool) -> Evidence | None: ...


class Decoder(Protocol):
    lookahead_frames: int

    def push(self, evidence: Evidence | None, last: bool) -> Path: ...


class FrontEndSettings(Protocol):
    def start(self, search: Search) -> FrontEnd: ...


class LanesSettings(Protocol):
    def start(self, search: Search) -> Lanes: ...


class DecoderSettings(Protocol):
    def start(self, search: Search) -> Decoder: ...
