"""The result of pitch tracking."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.parameters import GRID_BEATS, KEYS, NOTES, SCALES, Value, checked, defaults
from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import Note, NoteSettings, find_notes

if TYPE_CHECKING:
    import mido

_WRITERS = {
    ".mid": ("midi", "write_midi"),
    ".midi": ("midi", "write_midi"),
    ".csv": ("tables", "write_csv"),
    ".pitchtier": ("tables", "write_pitch_tiers"),
    ".wav": ("tones", "write_tones"),
}


def voice_names(known: Iterable[str], count: int = 2) -> tuple[str, ...]:
    """The names of the enrolled voices, and then "Voice 2" and so on."""
    names = tuple(known)[:count]
    return *names, *(f"Voice {k + 1}" for k in range(len(names), count))


def note_settings(values: dict[str, Value]) -> NoteSettings:
    root = KEYS.index(str(values["key"]))
    return NoteSettings(
        min_note_s=float(values["min_note_ms"]) / 1000,
        reach=float(values["bend_range"]) if values["bends"] else np.inf,
        pitch_classes=tuple((root + step) % 12 for step in SCALES[str(values["scale"])]),
        grid_s=GRID_BEATS[str(values["grid"])] * 60 / float(values["tempo_bpm"]),
    )


@dataclass(frozen=True, eq=False)
class Tracks:
    """One row for every 10 ms, and one column for each voice."""

    f0_hz: Floats  # 0 where the voice is silent or unvoiced
    confidence: Floats  # that the voice sounds: above 0.5 exactly where f0_hz > 0
    level_db: Floats
    names: tuple[str, ...]
    settings: dict[str, Value] = field(default_factory=lambda: defaults(NOTES))

    @property
    def time_s(self) -> Doubles:
        return np.arange(len(self.f0_hz)) / FRAME_RATE

    def with_settings(self, **values: object) -> "Tracks":
        """The same contours with other note settings, such as `scale` or `min_note_ms`."""
        return replace(self, settings=self.settings | checked(NOTES, values))

    def between(self, start_s: float, end_s: float) -> "Tracks":
        """A part, with its times counted from `start_s`."""
        rows = slice(max(round(start_s * FRAME_RATE), 0), max(round(end_s * FRAME_RATE) + 1, 0))
        parts = self.f0_hz[rows], self.confidence[rows], self.level_db[rows]
        return Tracks(*parts, self.names, self.settings)

    def notes(self) -> list[list[Note]]:
        """Each voice's notes, exactly as the MIDI file has them."""
        settings = note_settings(self.settings)
        columns = zip(self.f0_hz.T, self.level_db.T, strict=True)
        return [find_notes(f0_hz, level_db, settings) for f0_hz, level_db in columns]

    def midi(self) -> "mido.MidiFile":
        from unbraid.tracks.midi import midi_file

        return midi_file(self)

    def save(
        self, path: str | os.PathLike[str], audio: ArrayLike | None = None, sample_rate: float = 0
    ) -> None:
        """Write .mid, .csv, .PitchTier, .wav (the tracks as tones) or .png, by the suffix.

        A picture shows the spectrogram too if `audio` and its `sample_rate` are given. A PitchTier
        holds one voice, so voice 2 goes to a second file, `<name>.voice2.PitchTier`.
        """
        file = Path(path)
        if file.suffix.lower() == ".png":
            from unbraid.tracks.plot import backdrop_of, write_plot

            write_plot(self, file, None if audio is None else backdrop_of(audio, sample_rate))
        elif file.suffix.lower() in _WRITERS:
            module, function = _WRITERS[file.suffix.lower()]
            getattr(import_module(f"unbraid.tracks.{module}"), function)(self, file)
        else:
            raise UnbraidError(
                f"cannot save {file}: end it in .mid, .csv, .PitchTier, .png or .wav"
            )
