"""What the next command acts on."""

from PySide6.QtCore import QObject, Signal

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.project.corrections import SpeakerNote

Span = tuple[float, float]

SHORTEST_RANGE_S = 0.01


def frames_of(start_s: float, end_s: float) -> range:
    return range(round(start_s * FRAME_RATE), round(end_s * FRAME_RATE))


class Selection(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.span: Span | None = None
        self.owner: int | None = None  # the speaker whose turn the span is; None for everyone's
        self.speaker = 0  # the voice that corrections of pitch, and new notes, are for
        self.notes: tuple[SpeakerNote, ...] = ()
        self.playhead_s = 0.0

    def set_span(self, span: Span | None, owner: int | None = None) -> None:
        self.span, self.owner = span, owner if span else None
        self.speaker = self.speaker if owner is None else owner
        self.changed.emit()

    def set_speaker(self, speaker: int) -> None:
        self.speaker = speaker
        self.changed.emit()

    def set_notes(self, notes: tuple[SpeakerNote, ...]) -> None:
        self.notes, self.speaker = notes, notes[-1].speaker if notes else self.speaker
        self.changed.emit()

    def clear(self) -> None:
        self.notes = ()
        self.set_span(None)
