"""The chosen presets and their parameter values."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from unbraid.base.parameters import Value
from unbraid.config.preset import Kind
from unbraid.project.choices import Choice, Description, described
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import processors

_SETTLE_MS = 350  # a slider must rest this long before the analysis starts again


class Settings(QObject):
    """One processor's preset and values.

    `now` is what the controls show. It becomes `accepted` once a real processor, in a worker, has
    checked it.
    """

    chosen = Signal()  # `now` is another preset, or None
    edited = Signal(dict)  # these values of `now` changed
    settled = Signal()  # `accepted` changed
    refused = Signal(str)

    def __init__(self, kind: Kind, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self.kind: Kind = kind
        self.hosted = False  # if so, the host checks each change
        self.reverting = False  # while a refused value is being put back
        self.now: Description | None = None
        self.accepted: Description | None = None
        self._worker, self._loading, self._checking = worker, f"load {kind}", f"check {kind}"
        self._early: dict[str, Value] = {}  # set while a preset was loading
        self._settling = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settling.timeout.connect(self._check)

    @property
    def loading(self) -> bool:
        return self._worker.busy(self._loading)

    @property
    def busy(self) -> bool:
        return self.loading or self._settling.isActive() or self._worker.busy(self._checking)

    def choose(self, choice: Choice | None) -> None:
        if choice is None:
            self.adopt(None)
        else:
            self._load(described, choice)

    def save(self, path: Path) -> None:
        """Write the present values as a preset, and choose it."""
        if self.now:
            self._load(processors.save_preset, self.now.choice, path)

    def adopt(self, description: Description | None) -> None:
        self._settling.stop()
        self._worker.cancel(self._checking)
        self._worker.cancel(self._loading)
        self.now = self.accepted = description
        self.chosen.emit()
        self.settled.emit()
        early, self._early = self._early, {}
        self.set_values(early)

    def restore(self, description: Description | None) -> None:
        """Go back to what `now` once was."""
        if description and self.now and description.preset == self.now.preset:
            self._worker.cancel(self._loading)
            self.set_values(description.values)
        elif description != self.now:
            self.adopt(description)

    def set_values(self, values: dict[str, Value]) -> None:
        if self.loading:
            self._early |= values
            return
        if not (before := self.now):
            return
        changed = {k: v for k, v in values.items() if before.values.get(k, v) != v}
        if changed:
            self.now = replace(before, values=before.values | changed)
            self.edited.emit(changed)
            if self.now.analysis != before.analysis:
                self._worker.cancel(self._checking)
                self._settling.start()

    def _load(self, operation: Callable[..., Description], *arguments: object) -> None:
        self._early = {}
        self._worker.start(
            self._loading,
            operation,
            self.kind,
            *arguments,
            on_done=self.adopt,
            on_error=self._load_failed,
        )

    def _load_failed(self, reason: str) -> None:
        self.chosen.emit()
        self.refused.emit(reason)

    def _check(self) -> None:
        if self.now and self.hosted:
            self._accept(self.now)
        elif self.now:
            start = partial(self._worker.start, on_done=self._accept, on_error=self._revert)
            start(self._checking, described, self.kind, self.now.choice)

    def _accept(self, description: Description) -> None:
        self.accepted = description
        self.settled.emit()

    def _revert(self, reason: str) -> None:
        if self.accepted:
            self.reverting = True
            self.set_values(self.accepted.analysis.values)
            self.reverting = False
            self._settling.stop()
        self.refused.emit(reason)
