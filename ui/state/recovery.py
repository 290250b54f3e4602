"""Keeps a copy of unsaved work, so that the next start can offer it after a crash."""

import contextlib
import secrets
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from unbraid.dsp.errors import UnbraidError
from unbraid.project.file import SUFFIX, save_project
from unbraid.ui.state.document import Document
from unbraid.ui.work import files
from unbraid.ui.work.files import OpenRequest

_AFTER_MS = 500


class Recovery(QObject):
    """Each window has a copy of its own, and holds a lock on it for as long as it lives."""

    def __init__(self, document: Document, folder: Path) -> None:
        super().__init__(document)
        self._document, self._folder = document, folder
        self._path: Path | None = None
        self._locks: dict[Path, QLockFile] = {}
        self._timer = QTimer(self, singleShot=True, interval=_AFTER_MS)
        self._timer.timeout.connect(self._copy)
        document.history.indexChanged.connect(self._copy_soon)
        document.history.cleanChanged.connect(self._copy_soon)
        document.opened.connect(self._take_over)

    def left_behind(self) -> Path | None:
        """The newest copy whose window is gone. It stays locked until `release` or `discard`."""
        with contextlib.suppress(OSError):
            copies = sorted(self._folder.glob(f"*{SUFFIX}"), key=lambda path: -path.stat().st_mtime)
            return next(
                (path for path in copies if path not in self._locks and self._lock(path)), None
            )
        return None

    def release(self, path: Path) -> None:
        if lock := self._locks.pop(path, None):
            lock.unlock()

    def discard(self, path: Path) -> None:
        with contextlib.suppress(OSError):
            path.unlink()
        self.release(path)

    def close(self, keep: bool) -> None:
        """Call it once the workers have ended. `keep` is for a window that could not ask."""
        self._timer.stop()
        self.blockSignals(True)
        if keep and self._document.unsaved and (project := self._document.project):
            with contextlib.suppress(UnbraidError):
                save_project(project, self._own_path(project.recording))
        elif self._path:
            self.discard(self._path)
        for path in list(self._locks):
            self.release(path)

    def _copy_soon(self) -> None:
        if not (self._timer.isActive() or self.signalsBlocked()):
            self._timer.start()

    def _copy(self) -> None:
        document = self._document
        project = document.project if document.unsaved else None
        if path := self._own_path(project.recording) if project else self._path:
            document.quick.start(
                f"keep {path}",
                files.keep_copy,
                project,
                path,
                on_error=lambda why: document.noticed.emit(f"No copy is kept for recovery: {why}"),
            )

    def _take_over(self, request: OpenRequest) -> None:
        """Delete the previous file's copy. A recovered copy becomes this window's own."""
        if self._path:
            self._document.quick.start(f"keep {self._path}", files.keep_copy, None, self._path)
        self._path = request.path if request.recovered else None

    def _own_path(self, recording: Path) -> Path:
        if not self._path:
            self._path = self._folder / f"{recording.name[:50]}.{secrets.token_hex(4)}{SUFFIX}"
            with contextlib.suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
            self._lock(self._path)
        return self._path

    def _lock(self, path: Path) -> bool:
        lock = QLockFile(f"{path}.lock")
        lock.setStaleLockTime(0)  # it is stale only once its process has gone
        if locked := lock.tryLock(0):
            self._locks[path] = lock
        return locked


def recording_name(copy: Path) -> str:
    return copy.stem.rpartition(".")[0]
