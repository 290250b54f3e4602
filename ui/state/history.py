"""Undo and redo, of corrections and settings alike."""

import time
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtGui import QUndoCommand

from unbraid.project.choices import Description
from unbraid.project.file import Edits

_GESTURE_S = 0.8  # changes of one control that come this close together are undone as one


class State(NamedTuple):
    """All that undo covers."""

    edits: Edits
    pitch: Description | None
    stems: Description | None


class Change(QUndoCommand):
    """From one state to the next. It is pushed once it has happened."""

    def __init__(
        self,
        text: str,
        restore: Callable[[State], None],
        old: State,
        new: State,
        control: object = None,
        takes_back: bool = False,
    ) -> None:
        """With `takes_back` it restores a refused value, and cancels the step that set it."""
        super().__init__(text)
        self._restore, self._old, self._new = restore, old, new
        self._control, self._takes_back, self._time = control, takes_back, time.monotonic()
        self._undone = False

    def undo(self) -> None:
        self._undone = True
        self._restore(self._old)

    def redo(self) -> None:
        if self._undone:
            self._restore(self._new)

    def id(self) -> int:
        return -1 if self._control is None else 0

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, Change) or other._control != self._control:
            return False
        if other._time - self._time > _GESTURE_S and not other._takes_back:
            return False
        self._new, self._time = other._new, other._time
        self.setObsolete(other._takes_back and self._new == self._old)
        return True
