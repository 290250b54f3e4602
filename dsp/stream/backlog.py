"""A queue for audio that waits on a long look-ahead."""

import math
import tempfile
import weakref
from collections import deque
from typing import IO

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.queue import Queue

_MOST_VALUES_A_SECOND = 1 << 20  # in memory; that is 21 channels at 48 kHz
_PAGE_VALUES = 1 << 20


class Backlog:
    """A `Queue` along the last axis that, for a very wide stream, keeps its middle in a file.

    Half a minute of 16 channels at 192 kHz is 400 MB. Ordinary streams never touch the disk, and
    nor does a short queue.
    """

    def __init__(self, shape: tuple[int, ...], rate: int) -> None:
        rows, nothing = math.prod(shape), np.zeros((*shape, 0), np.float32)
        self._oldest, self._newest = Queue(nothing, -1), Queue(nothing, -1)
        self._is_wide = rows * rate > _MOST_VALUES_A_SECOND
        self._page_shape = (*shape, max(_PAGE_VALUES // max(rows, 1), 1))
        self._pages: deque[int] = deque()  # their places in the file, oldest first
        self._free: list[int] = []
        self._file: IO[bytes] | None = None
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def push(self, block: Floats) -> None:
        page = self._page_shape[-1]
        in_one_piece = len(self._oldest) == self._length
        self._length += block.shape[-1]
        if not self._is_wide or (in_one_piece and len(self._oldest) < page):
            self._oldest.push(block)
            return
        self._newest.push(block)
        while len(self._newest) >= page:
            self._store(self._newest.pop(page))

    def peek(self, count: int) -> Floats:
        """A view of the oldest `count` samples. It is valid until the next push or peek."""
        while len(self._oldest) < min(count, self._length):
            self._oldest.push(self._load() if self._pages else self._newest.pop(len(self._newest)))
        return self._oldest.peek(count)

    def drop(self, count: int) -> None:
        self._length -= self.peek(count).shape[-1]
        self._oldest.drop(count)

    def pop(self, count: int) -> Floats:
        samples = self.peek(count).copy()
        self.drop(count)
        return samples

    def _store(self, page: Floats) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it is closed with the queue)
            weakref.finalize(self, self._file.close)
        self._pages.append(self._free.pop() if self._free else len(self._pages) * page.nbytes)
        self._file.seek(self._pages[-1])
        self._file.write(page.data)

    def _load(self) -> Floats:
        assert self._file
        self._free.append(self._pages.popleft())
        self._file.seek(self._free[-1])
        data = self._file.read(4 * math.prod(self._page_shape))
        return np.frombuffer(data, np.float32).reshape(self._page_shape)
