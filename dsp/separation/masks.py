"""Runs a mask network, and spreads its answer over the whole band."""

import numpy as np

from unbraid.dsp.arrays import Flags, Floats, Spectra
from unbraid.dsp.network import Graph
from unbraid.dsp.separation.features import BINS, LINE_OF_BIN, LINES
from unbraid.dsp.two_way import BATCH_FRAMES, TwoWay

_DELAY_FRAMES = 1  # as the forward networks were trained
BLOCK_FRAMES, _AHEAD_FRAMES = 200, 50  # 3.2 s and 0.8 s
_TOP_LINES = slice(LINES - 30, LINES - 6)  # 5.5 to 7.5 kHz; above that the training audio fades


def sounding(spectra: Spectra) -> Flags:
    """Which frames are not digital silence."""
    return np.asarray(spectra.any((0, 2)))


class MaskNetwork:
    """The networks hear up to 8 kHz. Higher bins go the way of the band just below."""

    def __init__(self, forward: Graph, backward: Graph | None, bins: int) -> None:
        self._network = TwoWay(forward, backward, _DELAY_FRAMES, BLOCK_FRAMES, _AHEAD_FRAMES)
        self._lines, self._bins = LINE_OF_BIN[:bins], bins
        self.lookahead_frames = self._network.lookahead_frames

    def push(self, features: Floats, heard: Flags, last: bool) -> Floats:
        """(frames, bins), from 0 to 1, for the frames that are ready."""
        parts = [np.zeros((0, LINES), np.float32)]
        for start in range(0, len(features), BATCH_FRAMES):
            batch = slice(start, start + BATCH_FRAMES)
            ending = last and batch.stop >= len(features)
            parts.append(self._network.push(features[batch], heard[batch], ending))
        lines = 0.5 + 0.5 * np.tanh(0.5 * np.concatenate(parts))
        mask = np.empty((len(lines), self._bins), np.float32)
        mask[:, :BINS] = lines[:, self._lines]
        mask[:, BINS:] = lines[:, _TOP_LINES].mean(1, keepdims=True)
        return mask
