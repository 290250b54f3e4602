"""A causal network, and for files a second one that corrects it from the future."""

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.network import Graph, Network
from unbraid.dsp.stream.queue import Queue

BATCH_FRAMES = 100  # fewer would pay more for each call, and more would outgrow the cache
_SETTLING_FRAMES = 30  # of digital silence, after which a network has nothing new to say


class Resting:
    """A network that repeats its last answer through long digital silence, at no cost.

    Gated tracks are mostly such silence, and so is what a host sends to flush a plugin.
    """

    def __init__(self, graph: Graph) -> None:
        self._network, self._silent_frames = Network(graph), 0
        self._latest: list[Floats] = []

    def push(self, features: Floats, sounding: Flags) -> list[Floats]:
        awake = []
        for sounds in sounding.tolist():
            self._silent_frames = 0 if sounds else self._silent_frames + 1
            awake.append(self._silent_frames <= _SETTLING_FRAMES)
        if all(awake):
            results = self._network.push(features)
        else:
            results = self._network.push(features[awake]) if any(awake) else self._latest
            results = [
                np.concatenate([before[-1:], new])[np.cumsum(awake)]
                for before, new in zip(self._latest or results, results, strict=True)
            ]
        self._latest = [result[-1:] for result in results]
        return results


class TwoWay:
    """Gives one frame of logits for each frame of features.

    `forward` gives a hidden state, and logits for the frame `delay` before its newest. `backward`
    reads that state from the future to the past, `block` frames at a time. It starts `ahead`
    frames past each block, so it has settled by the time it counts and blocks leave no seam.
    If `forward` has more answers than one, `answer` says which of its results is taken.
    """

    def __init__(
        self,
        forward: Graph,
        backward: Graph | None,
        delay: int,
        block: int,
        ahead: int,
        answer: int = 1,
    ) -> None:
        self._forward, self._backward = Resting(forward), backward
        self._answer = answer
        self._block, self._span = block, block + ahead
        self.lookahead_frames = delay + (self._span - 1 if backward else 0)
        self._to_skip = delay
        self._sounding = Queue(np.zeros(0, np.bool_))
        self._queues: tuple[Queue[np.float32], ...] = ()

    def push(self, features: Floats, sounding: Flags, last: bool) -> Floats:
        """One frame or more, and which are not digital silence. The final `delay` get no answer."""
        results = self._forward.push(features, sounding)
        hidden, logits = (results[i][self._to_skip :] for i in (0, self._answer))
        self._to_skip = max(self._to_skip - len(features), 0)
        if not self._backward:
            return logits
        self._queues = states, answers = self._queues or (Queue(hidden[:0]), Queue(logits[:0]))
        states.push(hidden)
        answers.push(logits)
        self._sounding.push(sounding)
        done = [logits[:0]]
        while len(states) >= self._span or (last and len(states)):
            # Silence at the end is left out, so a stream that ends is like one that falls silent.
            heard = np.flatnonzero(self._sounding.peek(self._span))
            done.append(answers.pop(self._block))
            if len(heard):
                correction = _in_reverse(self._backward, states.peek(heard[-1] + 1))[: self._block]
                done[-1][: len(correction)] += correction
            states.drop(self._block)
            self._sounding.drop(self._block)
        return np.concatenate(done)


def _in_reverse(graph: Graph, states: Floats) -> Floats:
    network, newest_first = Network(graph), states[::-1]
    batches = (newest_first[i : i + BATCH_FRAMES] for i in range(0, len(states), BATCH_FRAMES))
    return np.concatenate([network.push(np.ascontiguousarray(batch))[0] for batch in batches])[::-1]
