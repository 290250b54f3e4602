"""Audio kept on disk until its length and its peak are known."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats

_BLOCK_FRAMES = 1 << 14


class Spool:
    """float32 in a file that has no name, so that not even a kill leaves it behind."""

    def __init__(self, folder: Path, channels: int) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see `close`)
        self._channels = channels
        self.frames = 0
        self.lowest = self.highest = 0.0

    def write(self, block: Floats) -> None:
        """(channels, samples)."""
        self.frames += block.shape[1]
        self.lowest = float(block.min(initial=self.lowest))
        self.highest = float(block.max(initial=self.highest))
        self._file.write(np.stack(tuple(block), axis=1, dtype=np.float32).data)

    def blocks(self) -> Iterator[Floats]:
        """All that was written, as (samples, channels): the order that files have."""
        self._file.seek(0)
        while data := self._file.read(_BLOCK_FRAMES * self._channels * 4):
            yield np.frombuffer(data, np.float32).reshape(-1, self._channels)

    def close(self) -> None:
        self._file.close()
