"""Gathers a stream's contours into Tracks, and hands them out as they come."""

import sys

import numpy as np

from unbraid.base.parameters import NOTES, Value, defaults
from unbraid.dsp.pitch.model import Contours, Voice
from unbraid.dsp.pitch.notes.bands import BANDS, Bands
from unbraid.tracks.tracks import Tracks, voice_names

_MOST_PARTS = 4096  # then they are joined, so that a live stream does not pile up small arrays

_Part = tuple[Contours, Bands | None]


class Collector:
    def __init__(
        self, voices: int, known: tuple[Voice, ...], earlier: "Collector | None" = None
    ) -> None:
        """The frames that an `earlier` collector of the same audio handed out count as read."""
        self._names = voice_names((voice.name for voice in known), voices)
        self._old: list[_Part] = []
        self._new: list[_Part] = []
        self._has_bands = False
        self._frames = 0
        self._read: int = earlier._read if earlier else 0
        self._end = sys.maxsize

    def end_at(self, frames: int) -> None:
        """Ignore any frames past this many: they are of the silence that flushes a stream."""
        self._end = frames

    def add(self, contours: Contours, bands_db: Bands | None = None) -> None:
        """A stream gives the spectrum of all its frames, or of none."""
        self._has_bands = bands_db is not None
        if count := min(len(contours.f0_hz), self._end - self._frames):
            self._new.append(_rows((contours, bands_db), slice(count)))
            self._frames += count
        if len(self._new) >= _MOST_PARTS:
            self._old.append(self._joined(self._new))
            self._new = []

    def unread(self, keep: bool) -> Contours:
        return self._unread(keep)[0]

    def unread_tracks(self, keep: bool, settings: dict[str, Value]) -> Tracks:
        contours, bands_db = self._unread(keep)
        return Tracks(*contours, self._names, settings, bands_db)

    def tracks(self, settings: dict[str, Value] | None = None) -> Tracks:
        contours, bands_db = self._joined(self._old + self._new)
        return Tracks(*contours, self._names, settings or defaults(NOTES), bands_db)

    def _unread(self, keep: bool) -> _Part:
        wanted = max(self._frames - self._read, 0)
        self._read += wanted
        parts, frames = [], 0
        for part in (part for group in (self._new, self._old) for part in reversed(group)):
            if frames >= wanted:
                break
            parts.append(part)
            frames += len(part[0].f0_hz)
        if not keep:
            self._old, self._new = [], []
        return _rows(self._joined(parts[::-1]), slice(frames - wanted, None))

    def _joined(self, parts: list[_Part]) -> _Part:
        contours = Contours.join([contours for contours, _ in parts], len(self._names))
        if not self._has_bands:
            return contours, None
        spectra = (bands_db for _, bands_db in parts if bands_db is not None)
        return contours, np.concatenate([np.zeros((0, BANDS), np.int8), *spectra])


def _rows(part: _Part, rows: slice) -> _Part:
    contours, bands_db = part
    cut = Contours(*(column[rows] for column in contours))
    return cut, None if bands_db is None else bands_db[rows]
