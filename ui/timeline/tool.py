"""What the mouse does in a row."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import Qt

_EDGE_PIXELS = 5


class Pointer(NamedTuple):
    time_s: float
    value: float  # on the row's own axis
    pixel_s: float  # how wide a pixel is
    pixel: float  # and how high
    keys: Qt.KeyboardModifier

    @property
    def extends(self) -> bool:
        """Whether a key is held that adds to the selection."""
        held = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
        return bool(self.keys & held)

    @property
    def free(self) -> bool:
        """Whether Alt is held, which lets a drag ignore the grid and its neighbours."""
        return bool(self.keys & Qt.KeyboardModifier.AltModifier)

    def edge_of(self, start_s: float, end_s: float) -> str | None:
        """The name of the edge under the pointer. The middle half of a span is never an edge."""
        outside_s = _EDGE_PIXELS * self.pixel_s
        inside_s = min(outside_s, (end_s - start_s) / 4)
        if -outside_s <= self.time_s - start_s <= inside_s:
            return "start_s"
        return "end_s" if -outside_s <= end_s - self.time_s <= inside_s else None


Drag = Callable[[Pointer, bool], None]  # takes each position, and whether it is the last


class Tool:
    """A click that it does not handle moves the playhead, and such a drag selects a range."""

    def cursor(self, at: Pointer) -> Qt.CursorShape:
        return Qt.CursorShape.ArrowCursor

    def click(self, at: Pointer, double: bool) -> bool:
        """Whether it has dealt with the click."""
        return False

    def grab(self, at: Pointer) -> Drag | None:
        return None
