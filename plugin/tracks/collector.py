"""Gathers a stream's contours into Tracks, and hands them out as they come."""

import sys

from unbraid.base.parameters import NOTES, Value, defaults
from unbraid.dsp.pitch.model import Contours, Voice
from unbraid.tracks.tracks import Tracks, voice_names

_MOST_PARTS = 4096  # then they are joined, so that a live stream does not pile up small arrays


class Collector:
    def __init__(
        self, voices: int, known: tuple[Voice, ...], earlier: "Collector | None" = None
    ) -> None:
        """The frames that an `earlier` collector of the same audio handed out count as read."""
        self._names = voice_names((voice.name for voice in known), voices)
        self._old: list[Contours] = []
        self._new: list[Contours] = []
        self._frames = 0
        self._read: int = earlier._read if earlier else 0
        self._end = sys.maxsize

    def end_at(self, frames: int) -> None:
        """Ignore any frames past this many: they are of the silence that flushes a stream."""
        self._end = frames

    def add(self, contours: Contours) -> None:
        if count := min(len(contours.f0_hz), self._end - self._frames):
            self._new.append(Contours(*(column[:count] for column in contours)))
            self._frames += count
        if len(self._new) >= _MOST_PARTS:
            self._old.append(Contours.join(self._new, len(self._names)))
            self._new = []

    def unread(self, keep: bool) -> Contours:
        wanted = max(self._frames - self._read, 0)
        self._read += wanted
        parts, frames = [], 0
        for part in (part for group in (self._new, self._old) for part in reversed(group)):
            if frames >= wanted:
                break
            parts.append(part)
            frames += len(part.f0_hz)
        if not keep:
            self._old, self._new = [], []
        joined = Contours.join(parts[::-1], len(self._names))
        return Contours(*(column[frames - wanted :] for column in joined))

    def tracks(self, settings: dict[str, Value] | None = None) -> Tracks:
        contours = Contours.join(self._old + self._new, len(self._names))
        return Tracks(*contours, self._names, settings or defaults(NOTES))
