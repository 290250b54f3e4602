"""Audio kept on disk until its length and its peak are known."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats

_BLOCK_FRAMES = 1 << 14


class Spool:
    """float32 in a file that has no name, so that not even a kill leaves it behind.

    Silence takes no space, so the stems of people who take turns need about as much as one stem.
    """

    def __init__(self, folder: Path, channels: int) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see `close`)
        self._block = np.zeros((_BLOCK_FRAMES, channels), np.float32)  # the one being filled
        self._stored = bytearray()  # for each full block, whether it is in the file
        self.channels, self.frames = channels, 0
        self.lowest = self.highest = 0.0

    def write(self, block: Floats) -> None:
        """(channels, samples)."""
        self.lowest = float(block.min(initial=self.lowest))
        self.highest = float(block.max(initial=self.highest))
        while block.shape[1]:
            filled = self.frames % _BLOCK_FRAMES
            count = min(_BLOCK_FRAMES - filled, block.shape[1])
            for column, channel in zip(self._block.T, block, strict=True):
                column[filled : filled + count] = channel[:count]
            self.frames, block = self.frames + count, block[:, count:]
            if filled + count == _BLOCK_FRAMES:
                self._stored.append(bool(self._block.any()))
                if self._stored[-1]:
                    self._file.write(self._block.data)

    def blocks(self) -> Iterator[Floats]:
        """All that was written, as (samples, channels): the order that files have."""
        self._file.seek(0)
        for stored in self._stored:
            data = self._file.read(self._block.nbytes) if stored else bytes(self._block.nbytes)
            yield np.frombuffer(data, np.float32).reshape(self._block.shape)
        if rest := self.frames % _BLOCK_FRAMES:
            yield self._block[:rest]

    def close(self) -> None:
        self._file.close()
