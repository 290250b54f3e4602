"""Cuts a stream into overlapping frames."""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.queue import Queue


class Framer:
    """Frame i covers `size` samples from i × hop − lead; by default it is centred on i × hop.

    Time is the last axis, and `shape` gives the axes before it.
    """

    def __init__(
        self, size: int, hop: int, lead: int | None = None, shape: tuple[int, ...] = ()
    ) -> None:
        lead = size // 2 if lead is None else lead
        self.size, self.hop = size, hop
        self.lookahead = size - lead - 1  # frame i is complete once sample i × hop + this is in
        self._samples = Queue(np.zeros((*shape, lead), np.float32), axis=-1)

    def push(self, block: Floats) -> Floats:
        """The frames that `block` completes: a view (..., frames, size), valid until the next."""
        self._samples.push(block)
        count = max((len(self._samples) - self.size) // self.hop + 1, 0)
        frames = self._samples.windows(count, self.size, self.hop)
        self._samples.drop(count * self.hop)
        return frames
