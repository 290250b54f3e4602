"""numba's cache on disk, made safe for processes that start at once, and for upgrades.

numba numbers a kernel's variants in an index, so two processes that compile different ones can
each take number 1 and later load the other's. And it checks only the kernel's own file, though
constants and kernels from other files are compiled in. Here a variant is one file, named by its
signature and stamped with the source of the whole engine. numba still chooses the folder.
"""

import contextlib
import glob
import hashlib
import os
import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, serialize


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file = Variants(os.path.join(self.cache_path, self._impl.filename_base))


class Variants:
    """A file that cannot be read or written only costs a compilation."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix

    def load(self, key: object) -> Any:
        try:
            with open(self._path(key), "rb") as file:
                return pickle.load(file) if file.read(len(_STAMP)) == _STAMP else None
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, data: object) -> None:
        draft = f"{self._path(key)}.{os.urandom(6).hex()}"
        try:
            with open(draft, "wb") as file:
                file.write(_STAMP + serialize.dumps(data))
            os.replace(draft, self._path(key))
        except OSError:
            with contextlib.suppress(OSError):
                os.remove(draft)

    def _path(self, key: object) -> str:
        return f"{self._prefix}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"


def _stamp() -> bytes:
    engine, digest = os.path.dirname(__file__), hashlib.sha256(numba.__version__.encode())
    for name in sorted(glob.glob("**/*.py", root_dir=engine, recursive=True)):
        with open(os.path.join(engine, name), "rb") as source:
            digest.update(source.read())
    return digest.digest()


_STAMP = _stamp()  # taken now, so that it is of the source that is running
