"""The speaker network's embedding of each frame, as more evidence of whose a pitch is.

It tells like voices apart better than timbre does, but only where one person talks alone.
"""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.speakers.hearing.embedder import Embedder
from unbraid.dsp.speakers.hearing.features import RATE
from unbraid.dsp.speakers.observations import POOL_S, Observations, unit
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.resampler import Resampler

_LENGTH = np.float32(10)  # of a clear frame's embedding; that of its timbre is about 11
_NEAR_POOLS = 8  # a mean over a phrase holds less of each syllable's own pitch and vowel


class FrameEmbeddings:
    def __init__(self, graph: Graph, rate: int, channels: int) -> None:
        self._graph, self.dimensions = graph, int(graph.session.get_outputs()[0].shape[-1])
        self._downmix, self._resampler = Downmix(rate, channels), Resampler(rate, RATE)
        self._waiting = Queue(np.zeros(0, np.float32))

    def hear(self, audio: Floats) -> None:
        self._waiting.push(self._resampler.push(self._downmix.push(audio)))

    def pop(self, frames: int, wanted: bool) -> Floats:
        """(frames, dimensions), for the oldest frames heard. Overlaps and pauses have zeros."""
        mono = self._waiting.pop(frames * RATE // FRAME_RATE)
        if not (wanted and mono.any()):
            return np.zeros((frames, self.dimensions), np.float32)
        heard = Observations.join(Embedder(self._graph, RATE, 1).push(mono[None], last=True))
        solo, times = heard.solo()[:, None], np.arange(len(heard.odds), dtype=np.float32)
        nearby = np.maximum(_NEAR_POOLS - np.abs(times[:, None] - times), 0)
        pools = unit(nearby @ (heard.embeddings * solo)) * (_LENGTH * solo)
        return pools.take(np.arange(frames) // round(POOL_S * FRAME_RATE), 0, mode="clip")
