"""A first-in, first-out queue of array rows: the delay line behind every stage."""

from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)


class Queue(Generic[Scalar]):
    """Holds what was pushed along `axis` until it is popped.

    It starts with the contents of `initial`, so one that starts with n zeros, and is popped as
    much as it is pushed, delays by n. Storage grows to twice the most it has held and no further.
    """

    def __init__(self, initial: NDArray[Scalar], axis: int = 0) -> None:
        self._store, self._axis = initial.copy(), axis % initial.ndim
        self._before = (slice(None),) * self._axis
        self._start, self._stop = 0, initial.shape[axis]

    def __len__(self) -> int:
        return int(self._stop - self._start)

    def push(self, block: NDArray[Scalar]) -> None:
        self.extend(block.shape[self._axis])[...] = block

    def extend(self, count: int) -> NDArray[Scalar]:
        """Push `count` rows that have yet to be written, and return a view of them."""
        if self._stop + count > self._store.shape[self._axis]:
            held, kept, shape = len(self), self.peek(), list(self._store.shape)
            if shape[self._axis] < 1.5 * (held + count):
                shape[self._axis] = 2 * (held + count)
                self._store = np.empty(shape, self._store.dtype)
            self._span(0, held)[...] = kept
            self._start, self._stop = 0, held
        self._stop += count
        return self._span(self._stop - count, self._stop)

    def peek(self, count: int | None = None) -> NDArray[Scalar]:
        """A view of the oldest `count` rows, or of all. It is valid until the next push."""
        stop = self._stop if count is None else min(self._start + count, self._stop)
        return self._span(self._start, stop)

    def windows(self, count: int, size: int, hop: int) -> NDArray[Scalar]:
        """Like `peek`, cut along the last axis into windows that overlap: (..., count, size)."""
        store = self._store
        shape = (*store.shape[:-1], count, size)
        strides = (*store.strides[:-1], hop * store.itemsize, store.itemsize)
        return np.ndarray(shape, store.dtype, store, self._start * store.itemsize, strides)

    def drop(self, count: int) -> None:
        self._start = min(self._start + count, self._stop)

    def pop(self, count: int) -> NDArray[Scalar]:
        """The oldest `count` rows, or as many as there are."""
        rows = self.peek(count).copy()
        self.drop(count)
        return rows

    def _span(self, start: int, stop: int) -> NDArray[Scalar]:
        return self._store[(*self._before, slice(start, stop))]
