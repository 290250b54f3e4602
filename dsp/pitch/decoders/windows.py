"""Makes a stream decoder of any method that needs its frames all at once."""

from collections.abc import Callable

import numpy as np

from unbraid.dsp.arrays import Floats, Ints
from unbraid.dsp.pitch.decoders.viterbi import path_through
from unbraid.dsp.pitch.model import Evidence, Path
from unbraid.dsp.pitch.transitions import IMPOSSIBLE
from unbraid.dsp.stream.queue import Queue

# From a run of frames' f0_hz and log_likelihood, to the candidates chosen: (frames, 2).
Decode = Callable[[Floats, Floats], Ints]


class Windows:
    """Decodes `stride` frames at a time, together with the `lag` frames that follow them.

    Each window starts on the last frame that was decided, pinned to its choice, so paths join up.
    """

    def __init__(self, decode: Decode, voices: int, stride: int, lag: int) -> None:
        self._decode, self._voices, self._stride, self._lag = decode, voices, stride, lag
        self.lookahead_frames = lag + stride - 1
        self._held: list[Queue[np.float32]] = []
        self._pinned = 0

    def push(self, evidence: Evidence | None, last: bool) -> Path:
        if evidence is not None:
            parts = evidence.f0_hz, evidence.salience, evidence.log_likelihood
            self._held = self._held or [Queue(part[:0]) for part in parts]
            for queue, part in zip(self._held, parts, strict=True):
                queue.push(part)
        paths = [Path(*np.zeros((2, 0, self._voices), np.float32))]
        while self._waiting() >= self._stride + self._lag:
            paths.append(self._decide(self._stride))
        if last and self._waiting():
            paths.append(self._decide(self._waiting()))
        return Path(*map(np.concatenate, zip(*paths, strict=True)))

    def _waiting(self) -> int:
        return len(self._held[0]) - self._pinned if self._held else 0

    def _decide(self, frames: int) -> Path:
        new = slice(self._pinned, self._pinned + frames)
        f0_hz, salience, likelihood = (queue.peek(new.stop + self._lag) for queue in self._held)
        chosen = self._decode(f0_hz, likelihood)[new]
        final = likelihood[new.stop - 1]
        final[:] = IMPOSSIBLE
        final[tuple(chosen[-1])] = 0
        for queue in self._held:
            queue.drop(new.stop - 1)
        self._pinned = 1
        return path_through(f0_hz[new], salience[new], chosen[:, : self._voices])
