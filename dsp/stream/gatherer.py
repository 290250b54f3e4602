"""Saves up small blocks for a stage that is in no hurry."""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.queue import Queue

_ENOUGH_S = 1


class Gatherer:
    """A push costs a stage much the same for one frame as for ten.

    A stage that looks ahead has answers in hand most of the time, so its input can wait until one
    is missing. That adds nothing to its latency.
    """

    def __init__(self, rate: int, channels: int, multiple: int = 1) -> None:
        self._enough, self._multiple = _ENOUGH_S * rate, multiple
        self._samples = Queue(np.zeros((channels, 0), np.float32), axis=-1)

    def push(self, block: Floats, urgent: bool) -> Floats:
        """No samples, or all that have waited, down to a `multiple`. Valid until the next push."""
        self._samples.push(block)
        held = len(self._samples)
        count = held - held % self._multiple if urgent or held >= self._enough else 0
        gathered = self._samples.peek(count)
        self._samples.drop(count)
        return gathered
