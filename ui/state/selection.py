"""What the next command acts on."""

from PySide6.QtCore import QObject, Signal

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.project.corrections import LaneNote

Span = tuple[float, float]

SHORTEST_RANGE_S = 0.01


def frames_of(start_s: float, end_s: float) -> range:
    return range(round(start_s * FRAME_RATE), round(end_s * FRAME_RATE))


class Selection(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.span: Span | None = None
        self.speaker: int | None = None  # the lane whose turn the span is; None for everyone's
        self.lane = 0  # the voice that corrections of pitch, and new notes, are for
        self.notes: tuple[LaneNote, ...] = ()
        self.playhead_s = 0.0

    def set_span(self, span: Span | None, speaker: int | None = None) -> None:
        self.span, self.speaker = span, speaker if span else None
        self.lane = self.lane if speaker is None else speaker
        self.changed.emit()

    def set_lane(self, lane: int) -> None:
        self.lane = lane
        self.changed.emit()

    def set_notes(self, notes: tuple[LaneNote, ...]) -> None:
        self.notes, self.lane = notes, notes[-1].lane if notes else self.lane
        self.changed.emit()

    def clear(self) -> None:
        self.notes = ()
        self.set_span(None)
