"""numba's cache on disk, made safe for processes that start at once, and for upgrades.

numba numbers a kernel's variants in an index, so two processes that compile different ones can
each take number 1 and later load the other's. And it checks only the kernel's own file, though
constants and kernels from other files are compiled in. Here a variant is one file, named by its
signature and stamped with the source of its module and of all that this imports from the engine.

The folder is the first that can be written of: NUMBA_CACHE_DIR, the source's own __pycache__, the
user's cache folder, and a private folder among the temporary files.
"""

import contextlib
import functools
import glob
import hashlib
import os
import pickle
import re
import stat
import tempfile
from collections.abc import Callable
from typing import Any, Self

import numba
from numba.core import caching, serialize

# Windows has no user ids, and gives each user a temporary folder of their own.
_USER = os.geteuid() if hasattr(os, "geteuid") else None


class _TemporaryLocator:
    """The last resort, for a read-only install whose user has no writable home.

    Loading a kernel runs its code, and anyone can make a folder of this name first. So the folder
    is used only if it belongs to this user and is closed to all others.

    These are the methods that numba asks of a locator. Its base class has no stable name.
    """

    def __init__(self, function: Callable[..., object], source: str) -> None:
        self._line = function.__code__.co_firstlineno
        self._root = os.path.join(tempfile.gettempdir(), f"unbraid-kernels-{_USER or 0}")
        self._subfolder = hashlib.sha256(os.fsencode(os.path.dirname(source))).hexdigest()[:16]

    @classmethod
    def from_function(cls, function: Callable[..., object], source: str) -> Self | None:
        try:
            locator = cls(function, source)
            locator.ensure_cache_path()
        except OSError:
            return None
        return locator

    def ensure_cache_path(self) -> None:
        with contextlib.suppress(FileExistsError):
            os.mkdir(self._root, 0o700)
        found = os.lstat(self._root)
        private = _USER is None or (found.st_uid == _USER and not found.st_mode & 0o077)
        if not (private and stat.S_ISDIR(found.st_mode)):
            raise PermissionError(f"{self._root} is not a private folder")
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_cache_path(self) -> str:
        return os.path.join(self._root, self._subfolder)

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_source_stamp(self) -> None:
        """Not needed, since each variant's file carries its own stamp."""


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        prefix = os.path.join(self.cache_path, self._impl.filename_base)
        # A temporary folder can be cleared away, and made again by someone else, while we run.
        owner = _USER if isinstance(self._impl.locator, _TemporaryLocator) else None
        self._cache_file = Variants(prefix, _stamp(function.__module__), owner)

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError):  # the folder may have gone, or the disk may be full
            super().save_overload(signature, compiled)


class Variants:
    """One kernel's files. A file that cannot be read or written only costs a compilation.

    If `owner` is a user id, files that belong to anyone else are ignored.
    """

    def __init__(self, prefix: str, stamp: bytes, owner: int | None) -> None:
        self._prefix, self._stamp, self._owner = prefix, stamp, owner

    def load(self, key: object) -> Any:
        try:
            with open(self._path(key), "rb") as file:
                if self._owner not in (None, os.fstat(file.fileno()).st_uid):
                    return None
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
