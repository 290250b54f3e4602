"""numba's cache on disk, made safe for processes that start at once, and for upgrades.

numba numbers a kernel's variants in an index, so two processes that compile different ones can
each take number 1 and later load the other's. And it checks only the kernel's own file, though
constants and kernels from other files are compiled in. Here a variant is one file, named by its
signature and stamped with the source of its module and of all that this imports from the engine.
numba still chooses the folder.
"""

import contextlib
import functools
import glob
import hashlib
import os
import pickle
import re
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, serialize


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        prefix = os.path.join(self.cache_path, self._impl.filename_base)
        self._cache_file = Variants(prefix, _stamp(function.__module__))


class Variants:
    """A file that cannot be read or written only costs a compilation."""

    def __init__(self, prefix: str, stamp: bytes) -> None:
        self._prefix, self._stamp = prefix, stamp

    def load(self, key: object) -> Any:
        try:
            with open(self._path(key), "rb") as file:
                return pickle.load(file) if file.read(len(self._stamp)) == self._stamp else None
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, data: object) -> None:
        draft = f"{self._path(key)}.{os.urandom(6).hex()}"
        try:
            with open(draft, "wb") as file:
                file.write(self._stamp + serialize.dumps(data))
            os.replace(draft, self._path(key))
        except OSError:
            with contextlib.suppress(OSError):
                os.remove(draft)

    def _path(self, key: object) -> str:
        return f"{self._prefix}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"


@functools.cache
def _stamp(module: str) -> bytes:
    reached = [module]
    for name in reached:
        for parent, names in _IMPORT.findall(_SOURCES.get(name, "")):
            imported = [parent, *(f"{parent}.{word}" for word in re.findall(r"\w+", names))]
            reached += [found for found in imported if found in _SOURCES and found not in reached]
    sources = [numba.__version__, *(_SOURCES.get(name, "") for name in reached)]
    return hashlib.sha256("".join(sources).encode()).digest()


def _read_engine() -> dict[str, str]:
    engine, sources = os.path.dirname(__file__), {}
    for name in glob.glob("**/*.py", root_dir=engine, recursive=True):
        with open(os.path.join(engine, name), encoding="utf-8") as source:
            sources[f"{__package__}.{name[:-3].replace(os.sep, '.')}"] = source.read()
    return sources


_IMPORT = re.compile(r"from (unbraid\S+) import (\([^)]*|.*)")
_SOURCES = _read_engine()  # read now, so that stamps are of the source that is running
