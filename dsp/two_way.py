"""A causal network, and for files a second one that corrects it from the future."""

from collections.abc import Callable

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.network import Graph, Network
from unbraid.dsp.stream.queue import Queue

BATCH_FRAMES = 200  # fewer would pay more for each call, and more would outgrow the cache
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
    `is_settled` is shown a block's logits, and `weights` if those are pushed with its features.
    It says whether they can stand with no correction.
    """

    def __init__(
        self,
        forward: Graph,
        backward: Graph | None,
        delay: int,
        block: int,
        ahead: int,
        answer: int = 1,
        is_settled: Callable[[Floats, Floats], bool] | None = None,
    ) -> None:
        self._forward, self._backward = Resting(forward), backward
        self._answer, self._is_settled = answer, is_settled
        self._block, self._span = block, block + ahead
        self.lookahead_frames = delay + (self._span - 1 if backward else 0)
        self._to_skip = delay
        self._sounding = Queue(np.zeros(0, np.bool_))
        self._queues: tuple[Queue[np.float32], ...] = ()

    def push(
        self, features: Floats, sounding: Flags, last: bool, weights: Floats | None = None
    ) -> Floats:
        """One frame or more, and which are not digital silence. The final `delay` get no answer."""
        results = self._forward.push(features, sounding)
        hidden, logits = (results[i][self._to_skip :] for i in (0, self._answer))
        self._to_skip = max(self._to_skip - len(features), 0)
        if not self._backward:
            return logits
        parts = hidden, logits, features[:, :0] if weights is None else weights
        self._queues = self._queues or tuple(Queue(part[:0]) for part in parts)
        for queue, part in zip(self._queues, parts, strict=True):
            queue.push(part)
        self._sounding.push(sounding)
        done = [logits[:0]]
        while len(self._queues[0]) >= (1 if last else self._span):
            done.append(self._next_block(self._backward))
        return np.concatenate(done)

    def _next_block(self, backward: Graph) -> Floats:
        # Silence at the end is left out, so a stream that ends is like one that falls silent.
        sounding = self._sounding.peek(min(self._span, len(self._queues[0])))
        heard = np.flatnonzero(sounding).max(initial=-1) + 1
        states, logits, weights = (queue.peek(heard) for queue in self._queues)
        block = self._queues[1].peek(self._block).copy()
        if heard and not (self._is_settled and self._is_settled(logits, weights)):
            block[:heard] += _in_reverse(backward, states, sounding[:heard])[: self._block]
        for queue in self._queues:
            queue.drop(self._block)
        self._sounding.drop(self._block)
        return block


def _in_reverse(graph: Graph, states: Floats, sounding: Flags) -> Floats:
    network, states, sounding = Resting(graph), states[::-1].copy(), sounding[::-1]
    batches = (slice(start, start + BATCH_FRAMES) for start in range(0, len(states), BATCH_FRAMES))
    return np.concatenate([network.push(states[at], sounding[at])[0] for at in batches])[::-1]
