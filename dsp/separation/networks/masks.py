"""Runs a mask network, and spreads its answer over the whole band."""

from collections.abc import Callable

import numpy as np

from unbraid.dsp.arrays import Flags, Floats, Spectra
from unbraid.dsp.network import Graph
from unbraid.dsp.second_core import Offloaded
from unbraid.dsp.separation.networks.features import BINS, LINE_OF_BIN, LINES, relative_power
from unbraid.dsp.separation.networks.treble import Treble
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.two_way import BATCH_FRAMES, TwoWay

_BLOCK_FRAMES, _AHEAD_FRAMES = 200, 50  # 3.2 s and 0.8 s
_LEEWAY_FRAMES = 400  # on a second core
_DELAY_FRAMES = 1  # as the forward networks were trained
_PROMPT_RESULT = 2  # of a forward network, after its hidden state and its delayed answer


class MaskNetwork:
    """A frame is first heard, and then, at once or later, its features are pushed.

    A `prompt` network answers for a frame without waiting to see the next one. It does wait if a
    `backward` network corrects it, or if it was not trained to give such an answer.
    `is_settled` is as for `TwoWay`, with the power of each line as its weights.
    """

    def __init__(
        self,
        forward: Graph,
        backward: Graph | None,
        bins: int,
        treble: Graph | None = None,
        prompt: bool = False,
        is_settled: Callable[[Floats, Floats], bool] | None = None,
    ) -> None:
        prompt = prompt and not backward and forward.result_count > _PROMPT_RESULT
        delay, answer = (0, _PROMPT_RESULT) if prompt else (_DELAY_FRAMES, 1)
        network = TwoWay(forward, backward, delay, _BLOCK_FRAMES, _AHEAD_FRAMES, answer, is_settled)

        def push(features: Floats, sounding: Flags, last: bool) -> Floats:
            return network.push(features, sounding, last, relative_power(features))

        self._network = Offloaded(push, _LEEWAY_FRAMES)
        self._lines, self._bins = LINE_OF_BIN[:bins], bins
        self._treble = Treble(bins, treble) if bins > BINS else None
        self._sounding = Queue(np.zeros(0, np.bool_))
        self.lookahead_frames = network.lookahead_frames + self._network.added_lookahead

    def hear(self, spectra: Spectra) -> None:
        self._sounding.push(np.asarray(spectra.any((0, 2))))
        if self._treble:
            self._treble.hear(spectra)

    def push(self, features: Floats, last: bool, needed: Flags | None = None) -> Floats:
        """(frames, bins), from 0 to 1, for the frames that are ready.

        The network rests through frames that are not `needed`, as it does in silence.
        """
        if needed is not None:
            self._sounding.peek(len(needed))[:] &= needed
        parts = [np.zeros((0, LINES), np.float32)]
        for start in range(0, len(features), BATCH_FRAMES):
            batch = features[start : start + BATCH_FRAMES]
            ending = last and start + BATCH_FRAMES >= len(features)
            parts += self._network.push(batch, self._sounding.pop(len(batch)), last=ending)
        by_line = 0.5 + 0.5 * np.tanh(0.5 * np.concatenate(parts))
        mask = np.empty((len(by_line), self._bins), np.float32)
        mask[:, : len(self._lines)] = by_line[:, self._lines]
        if self._treble:
            self._treble.fill(mask)
        return mask
