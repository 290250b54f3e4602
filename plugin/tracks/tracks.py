"""The result of pitch tracking."""

import functools
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import unbraid.presets
from unbraid.base.parameters import AUTO, GRID_BEATS, KEYS, NOTES, SCALES, Value, checked, defaults
from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.keys import best_key, class_weights, pitch_classes
from unbraid.dsp.pitch.notes.segmentation import Melody, Note, NoteSettings
from unbraid.files.models import load_graph

if TYPE_CHECKING:
    import mido

_WRITERS = {
    ".mid": ("midi", "write_midi"),
    ".midi": ("midi", "write_midi"),
    ".csv": ("tables", "write_csv"),
    ".pitchtier": ("tables", "write_pitch_tiers"),
    ".wav": ("tones", "write_tones"),
}
# Semitones from the root down to the major key with the same signature. Other scales are minor.
_MAJOR_BELOW = {"major": 0, "major-pentatonic": 0, "dorian": 2, "mixolydian": 7}
_MAJOR_SIGNATURES = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_MINOR_SIGNATURES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")


def voice_names(known: Iterable[str], count: int = 2) -> tuple[str, ...]:
    """The names of the enrolled voices, and then "Voice 2" and so on."""
    names = tuple(known)[:count]
    return *names, *(f"Voice {k + 1}" for k in range(len(names), count))


def note_settings(values: dict[str, Value]) -> NoteSettings:
    find_key = values["key"] == AUTO
    root = 0 if find_key else KEYS.index(str(values["key"]))
    return NoteSettings(
        min_note_s=float(values["min_note_ms"]) / 1000,
        reach=float(values["bend_range"]) if values["bends"] else np.inf,
        pitch_classes=pitch_classes(root, SCALES[str(values["scale"])]),
        grid_s=GRID_BEATS[str(values["grid"])] * 60 / float(values["tempo_bpm"]),
        follow_tuning=bool(values["follow_tuning"]),
        find_key=find_key,
    )


@functools.cache
def onset_network() -> Graph:
    return load_graph(Path(unbraid.presets.__file__).with_name("models") / "notes.onnx")


class Key(NamedTuple):
    root: str  # one of KEYS
    scale: str  # one of SCALES, but never chromatic

    @property
    def signature(self) -> str:
        """The key signature with this scale's notes, as a MIDI file names it: "Eb" or "F#m"."""
        root = KEYS.index(self.root)
        if self.scale in _MAJOR_BELOW:
            return _MAJOR_SIGNATURES[(root - _MAJOR_BELOW[self.scale]) % 12]
        return f"{_MINOR_SIGNATURES[root]}m"


@dataclass(frozen=True, eq=False)
class Tracks:
    """One row for every 10 ms, and one column for each voice."""

    f0_hz: Floats  # 0 where the voice is silent or unvoiced
    confidence: Floats  # that the voice sounds: above 0.5 exactly where f0_hz > 0
    level_db: Floats
    names: tuple[str, ...]
    settings: dict[str, Value] = field(default_factory=lambda: defaults(NOTES))

    def __post_init__(self) -> None:
        """Settings that were stored before a parameter existed take its default."""
        object.__setattr__(self, "settings", defaults(NOTES) | self.settings)

    @property
    def time_s(self) -> Doubles:
        return np.arange(len(self.f0_hz)) / FRAME_RATE

    def with_settings(self, **values: object) -> "Tracks":
        """The same contours with other note settings, such as `scale` or `min_note_ms`."""
        return replace(self, settings=self.settings | checked(NOTES, values))

    def between(self, start_s: float, end_s: float) -> "Tracks":
        """A part, with its times counted from `start_s`."""
        first, last = np.clip(np.multiply([start_s, end_s], FRAME_RATE), -1, len(self.f0_hz))
        rows = slice(max(round(first), 0), round(last) + 1)
        parts = self.f0_hz[rows], self.confidence[rows], self.level_db[rows]
        return Tracks(*parts, self.names, self.settings)

    def notes(self) -> list[list[Note]]:
        """Each voice's notes, exactly as the MIDI file has them."""
        return self.transcription().notes()

    def key(self) -> Key | None:
        """The key that is set, or with `key="auto"` the one that fits all the voices best.

        Under the chromatic scale a key that is set is major, and one that is found is major or
        minor. None for the defaults, C and chromatic, and when there are no notes to go by.
        """
        return self.transcription().key()

    def tuning_cents(self) -> Floats:
        """(frames, voices): how far each singer's own tuning lies above A = 440 Hz.

        Notes and bends are measured from it. It is 0 where the pitches keep to no scale, as in
        speech, and everywhere if `follow_tuning` is off.
        """
        return self.transcription().tuning_cents()

    def transcription(self) -> "Transcription":
        """Gives `notes`, `key` and `tuning_cents` together in about the time that one takes."""
        return Transcription(self)

    def midi(self) -> "mido.MidiFile":
        from unbraid.tracks.midi import midi_file

        return midi_file(self)

    def save(
        self, path: str | os.PathLike[str], audio: ArrayLike | None = None, sample_rate: float = 0
    ) -> None:
        """Write .mid, .csv, .PitchTier, .wav (the tracks as tones) or .png, by the suffix.

        A picture shows the spectrogram too if `audio` and its `sample_rate` are given. A PitchTier
        holds one voice, so voice 2 goes to `<name>.voice2.PitchTier`, and so on.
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


class Transcription:
    """The notes, key and tuning of some tracks, whose methods of those names describe them."""

    def __init__(self, tracks: Tracks) -> None:
        self._tracks, self._settings = tracks, tracks.settings

    def notes(self) -> list[list[Note]]:
        found = self.key() if self._settings["scale"] != "chromatic" else None
        return self._notes(key=found.root if found else KEYS[0])

    def key(self) -> Key | None:
        root, scale = str(self._settings["key"]), str(self._settings["scale"])
        names = ("major", "minor") if scale == "chromatic" else (scale,)
        if root != AUTO:
            return None if (root, scale) == (KEYS[0], "chromatic") else Key(root, names[0])
        weights = np.zeros(len(KEYS))
        for notes in self._notes(scale="chromatic", grid="off"):
            weights += class_weights((n.key for n in notes), (len(n.frames) for n in notes))
        if not weights.any():
            return None
        name_of = {SCALES[name]: name for name in names}
        found, steps = best_key(weights, list(name_of))
        return Key(KEYS[found], name_of[steps])

    def tuning_cents(self) -> Floats:
        cents = np.zeros(self._tracks.f0_hz.shape, np.float32)
        for voice, melody in enumerate(self._melodies if self._settings["follow_tuning"] else ()):
            cents[:, voice] = 100 * melody.tuning()
        return cents

    def _notes(self, **changes: Value) -> list[list[Note]]:
        settings = note_settings(self._settings | changes)
        return [melody.notes(settings) for melody in self._melodies]

    @functools.cached_property
    def _melodies(self) -> list[Melody]:
        settings = note_settings(self._settings)
        columns = zip(self._tracks.f0_hz.T, self._tracks.level_db.T, strict=True)
        return [Melody(f0_hz, level_db, settings, onset_network()) for f0_hz, level_db in columns]
