"""Audio kept on disk until its length and its peak are known."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats

_BLOCK_FRAMES = 1 << 14
_BLOCKS_TO_A_REPORT = 32


class Spool:
    """float32 in a file that has no name, so that not even a kill leaves it behind.

    Silence takes no space, so the stems of people who take turns need about as much as one stem.

    Args:
        on_read: it is told the share that has been read back, and may raise to stop the reader.
    """

    def __init__(
        self, folder: Path, channels: int, on_read: Callable[[float], object] = lambda _: None
    ) -> None:
        self.on_read = on_read
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see `close`)
        self._block = np.zeros((_BLOCK_FRAMES, channels), np.float32)  # the one being filled
        self._sounds = False  # whether anything has been put in it
        self._stored = bytearray()  # for each full block, whether it is in the file
        self.channels, self.frames = channels, 0
        self.lowest = self.highest = 0.0

    def write(self, block: Floats) -> None:
        """(channels, samples)."""
        if sounds := block.any():
            self.lowest = float(block.min(initial=self.lowest))
            self.highest = float(block.max(initial=self.highest))
        while block.shape[1]:
            filled = self.frames % _BLOCK_FRAMES
            count = min(_BLOCK_FRAMES - filled, block.shape[1])
            if sounds:
                for column, channel in zip(self._block.T, block, strict=True):
                    column[filled : filled + count] = channel[:count]
                self._sounds = True
            self.frames, block = self.frames + count, block[:, count:]
            if filled + count == _BLOCK_FRAMES:
                self._stored.append(self._sounds)
                if self._sounds:
                    self._file.write(self._block.data)
                    self._block[:], self._sounds = 0, False

    def blocks(self) -> Iterator[Floats]:
        """All that was written, as (samples, channels): the order that files have."""
        self._file.seek(0)
        silence = bytes(self._block.nbytes)
        for count, stored in enumerate(self._stored):
            if count % _BLOCKS_TO_A_REPORT == 0:
                self.on_read(count / len(self._stored))
            data = self._file.read(self._block.nbytes) if stored else silence
            yield np.frombuffer(data, np.float32).reshape(self._block.shape)
        if rest := self.frames % _BLOCK_FRAMES:
            yield self._block[:rest]

    def close(self) -> None:
        self._file.close()
