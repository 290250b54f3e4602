"""Learns what one speaker sounds like from their speech alone."""

import itertools
from collections.abc import Iterable

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE, Evidence, FrontEndSettings, Search, Voice
from unbraid.dsp.pitch.tracker import Listener
from unbraid.dsp.speakers.hearing.embedder import Embedder
from unbraid.dsp.speakers.observations import unit

_CONTOUR_FRAMES = 600 * FRAME_RATE
_CLEAR = 0.8  # the salience of the frames that timbre is taken from


class Enrolment:
    """Without a speaker network it learns only the timbre and the pitch."""

    def __init__(self, front_end: FrontEndSettings, network: Graph | None) -> None:
        self._front_end, self._network = front_end, network
        self._timbre, self._embedding = np.zeros(1), np.zeros(1, np.float32)
        self._f0_hz, self._voiced_frames = np.zeros(0, np.float32), 0

    @property
    def voiced_s(self) -> float:
        return self._voiced_frames / FRAME_RATE

    def hear(self, blocks: Iterable[Floats], rate: int) -> None:
        """One recording, in blocks of (channels, samples)."""
        rest = iter(blocks)
        if (first := next(rest, None)) is None:
            return
        listener = Listener(self._front_end, Search(1), rate, len(first))
        embedder = self._network and Embedder(self._network, rate, len(first))
        stream = ((block, False) for block in itertools.chain([first], rest))
        for block, last in itertools.chain(stream, [(first[:, :0], True)]):
            if evidence := listener.push(block, last):
                self._add(evidence)
            for heard in embedder.push(block, last) if embedder else ():
                self._embedding = self._embedding + heard.embeddings.sum(0)

    def _add(self, evidence: Evidence) -> None:
        best = np.arange(len(evidence.f0_hz)), evidence.salience.argmax(1)
        salience = evidence.salience[best]
        # In double precision the sum does not depend on how the evidence was split into parts.
        self._timbre = self._timbre + evidence.timbre[best][salience > _CLEAR].sum(0, np.float64)
        self._voiced_frames += int((salience > _CLEAR).sum())
        f0_hz = np.abs(evidence.f0_hz[best]) * (salience > 0.5)
        self._f0_hz = np.concatenate([self._f0_hz, f0_hz])[:_CONTOUR_FRAMES]

    def voice(self, name: str) -> Voice:
        timbre = (self._timbre / max(self._voiced_frames, 1)).astype(np.float32)
        if self._network is None:
            return Voice(name, timbre, self._f0_hz)
        return Voice(name, timbre, self._f0_hz, unit(self._embedding), self._network.checksum)
