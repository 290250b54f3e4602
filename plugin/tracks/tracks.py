"""The result of pitch tracking."""

import functools
import os
import zlib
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
from unbraid.dsp.pitch.notes.bands import BANDS, Bands
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.pitch.notes.keys import best_key, class_weights, pitch_classes
from unbraid.dsp.pitch.notes.rhythm import find_beats
from unbraid.dsp.pitch.notes.segmentation import Melody, Note, NoteSettings, semitones
from unbraid.dsp.pitch.notes.singing import held_share
from unbraid.files.models import load_graph

if TYPE_CHECKING:
    import mido

_WRITERS = {
    ".mid": ("midi", "write_midi"),
    ".midi": ("midi", "write_midi"),
    ".csv": ("tables", "write_csv"),
    ".pitchtier": ("tables", "write_pitch_tiers"),
    ".pitch": ("tables", "write_praat_pitches"),
    ".wav": ("tones", "write_tones"),
}
# Semitones from the root down to the major key with the same signature. Other scales are minor.
_MAJOR_BELOW = {"major": 0, "major-pentatonic": 0, "dorian": 2, "mixolydian": 7}
_MAJOR_SIGNATURES = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_MINOR_SIGNATURES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
_USUAL_SCALES = ("major", "minor")
_FOUND_SCALES = (*_USUAL_SCALES, "harmonic-minor")
_LEAST_HELD = 0.2  # the `held_share` of quick singing; most talk has under half of it
_SUNG_HZ = 95, 900  # a part that lies mostly outside this is taken for a bass or a whistle
_MOST_MISSED = 0.07  # of the clear notes, by the network that knows voices


def voice_names(known: Iterable[str], count: int = 2) -> tuple[str, ...]:
    """The names of the enrolled voices, and then "Voice 2" and so on."""
    names = tuple(known)[:count]
    return *names, *(f"Voice {k + 1}" for k in range(len(names), count))


def note_settings(values: dict[str, Value]) -> NoteSettings:
    find_key = _finds_root(values)
    root = 0 if find_key else KEYS.index(str(values["key"]))
    return NoteSettings(
        min_note_s=float(values["min_note_ms"]) / 1000,
        reach=float(values["bend_range"]) if values["bends"] else np.inf,
        pitch_classes=pitch_classes(root, SCALES.get(str(values["scale"]), SCALES["major"])),
        follow_tuning=bool(values["follow_tuning"]),
        find_key=find_key,
    )


def _finds_root(values: dict[str, Value]) -> bool:
    """A scale that is to be found takes the key with it, unless that was changed from C."""
    return values["key"] == AUTO or (values["key"], values["scale"]) == (KEYS[0], AUTO)


@functools.cache
def onset_network(spectral: bool = False) -> Graph:
    name = "notes-spectrum.onnx" if spectral else "notes.onnx"
    return load_graph(Path(unbraid.presets.__file__).with_name("models") / name)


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
    bands_db: Bands | None = None  # a coarse spectrum, which a tracker of one voice keeps for notes

    def __post_init__(self) -> None:
        """Settings that were stored before a parameter existed take its default."""
        object.__setattr__(self, "settings", defaults(NOTES) | self.settings)
        if self.bands_db is not None and self.bands_db.shape != (len(self.f0_hz), BANDS):
            raise UnbraidError(
                f"bands_db needs a row of {BANDS} for each frame: cut it too, or give None"
            )

    @property
    def time_s(self) -> Doubles:
        return np.arange(len(self.f0_hz)) / FRAME_RATE

    def with_settings(self, **values: object) -> "Tracks":
        """The same contours with other note settings, such as `scale` or `min_note_ms`."""
        return replace(self, settings=self.settings | checked(NOTES, values))

    def between(self, start_s: float, end_s: float) -> "Tracks":
        """A part, with its times counted from `start_s`."""
        first, last = np.clip(np.multiply([start_s, end_s], FRAME_RATE), -1, len(self.f0_hz))
        return self.rows(slice(max(round(first), 0), round(last) + 1))

    def rows(self, rows: slice) -> "Tracks":
        """Like `between`, by the frames' numbers. Beat one stays with its moment in the sound."""
        settings, start_s = self.settings, rows.indices(len(self.f0_hz))[0] / FRAME_RATE
        if start_s and (one_s := float(settings["beat_one_s"])):
            one_s = one_s if one_s > start_s else self.tempo_map().next_bar_s(start_s)
            settings = settings | {"beat_one_s": one_s - start_s}
        parts = self.f0_hz[rows], self.confidence[rows], self.level_db[rows]
        bands_db = None if self.bands_db is None else self.bands_db[rows]
        return Tracks(*parts, self.names, settings, bands_db)

    def notes(self) -> list[list[Note]]:
        """Each voice's notes, exactly as the MIDI file has them."""
        return self.transcription().notes()

    def key(self) -> Key | None:
        """The key that is set, or with `auto` as key or scale the one that fits best.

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

    def tempo_map(self) -> TempoMap:
        """Where the beats lie: as `follow_tempo` finds them, or else steadily at `tempo_bpm`."""
        return self.transcription().tempo_map()

    def findings(self) -> dict[str, str | float]:
        """What the settings asked to be found: `key`, or `tempo_bpm` and `beat_one_s`."""
        found: dict[str, str | float] = {}
        if AUTO in (self.settings["key"], self.settings["scale"]) and (key := self.key()):
            found["key"] = " ".join(key)
        if self.settings["follow_tempo"] and (beats := self.transcription().found_beats):
            first_s = min(notes[0].start_s for notes in self.notes() if notes)
            found["tempo_bpm"] = round(beats.tempo_bpm, 1)
            found["beat_one_s"] = round(beats.next_bar_s(first_s - 0.1), 2)
        return found

    def remarks(self) -> tuple[str, ...]:
        """The `findings` as lines for people to read, and what could not be found."""
        found, lines = self.findings(), []
        if AUTO in (self.settings["key"], self.settings["scale"]):
            lines.append(f"Key: {found.get('key', 'none, as there are no notes')}")
        if "tempo_bpm" in found:
            tempo, one = found["tempo_bpm"], found["beat_one_s"]
            lines.append(f"Tempo: {tempo} bpm, with beat one at {one} s")
        elif self.settings["follow_tempo"]:
            lines.append(f"Tempo: too few notes to follow, so {self.settings['tempo_bpm']:g} bpm")
        return tuple(lines)

    def transcription(self) -> "Transcription":
        """What `notes`, `key` and the others share. It is kept until the tracks change."""
        contours = map(np.ascontiguousarray, (self.f0_hz, self.level_db))
        state = *(zlib.crc32(each.ravel().data) for each in contours), dict(self.settings)
        if self.__dict__.get("_transcribed") != state:
            self.__dict__.update(_transcribed=state, _transcription=Transcription(self))
        found: Transcription = self.__dict__["_transcription"]
        return found

    def midi(self) -> "mido.MidiFile":
        from unbraid.tracks.midi import midi_file

        return midi_file(self)

    def save(
        self, path: str | os.PathLike[str], audio: ArrayLike | None = None, sample_rate: float = 0
    ) -> None:
        """Write .mid, .csv, .PitchTier, .Pitch, .wav (the tracks as tones) or .png, by the suffix.

        A picture shows the spectrogram too if `audio` and its `sample_rate` are given. Praat's
        files hold one voice, so voice 2 goes to `<name>.voice2.PitchTier`, and so on.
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
                f"cannot save {file}: end it in .mid, .csv, .PitchTier, .Pitch, .png or .wav"
            )


class Transcription:
    """The notes, key, tuning and beats of some tracks, whose methods describe them."""

    def __init__(self, tracks: Tracks) -> None:
        self._f0_hz, self._level_db, self._bands_db = tracks.f0_hz, tracks.level_db, tracks.bands_db
        self._settings = dict(tracks.settings)

    def notes(self) -> list[list[Note]]:
        key = self.key() if self._settings["scale"] != "chromatic" else None
        notes = self._notes(key or Key(KEYS[0], "chromatic"))
        if cell_beats := GRID_BEATS[str(self._settings["grid"])]:
            return [self.tempo_map().quantised(own, cell_beats) for own in notes]
        return notes

    def key(self) -> Key | None:
        root, scale = str(self._settings["key"]), str(self._settings["scale"])
        if AUTO in (root, scale):
            return self._found_key
        if scale == "chromatic":
            return None if root == KEYS[0] else Key(root, "major")
        return Key(root, scale)

    def tuning_cents(self) -> Floats:
        cents = np.zeros(self._f0_hz.shape, np.float32)
        for voice, melody in enumerate(self._melodies if self._settings["follow_tuning"] else ()):
            cents[:, voice] = 100 * melody.tuning()
        return cents

    def tempo_map(self) -> TempoMap:
        return self.found_beats or TempoMap.steady(*self._given_beat)

    @functools.cached_property
    def found_beats(self) -> TempoMap | None:
        """None without `follow_tempo`, or if there are too few notes to follow."""
        if not self._settings["follow_tempo"]:
            return None
        return find_beats(self._notes(Key(KEYS[0], "chromatic")), *self._given_beat)

    @property
    def _given_beat(self) -> tuple[float, float]:
        return float(self._settings["tempo_bpm"]), float(self._settings["beat_one_s"])

    @functools.cached_property
    def _found_key(self) -> Key | None:
        weights, scale = np.zeros(len(KEYS)), str(self._settings["scale"])
        for notes in self._notes(Key(KEYS[0], "chromatic")):
            weights += class_weights((n.key for n in notes), (len(n.frames) for n in notes))
        if not weights.any():
            return None
        names = {"chromatic": _USUAL_SCALES, AUTO: _FOUND_SCALES}.get(scale, (scale,))
        given = None if _finds_root(self._settings) else KEYS.index(str(self._settings["key"]))
        name_of = {SCALES[name]: name for name in names}
        root, steps = best_key(weights, list(name_of), given)
        return Key(KEYS[root], name_of[steps])

    def _notes(self, key: Key) -> list[list[Note]]:
        """Moved to the scale of `key`, but not to the grid."""
        settings = note_settings(self._settings | {"key": key.root, "scale": key.scale})
        return [melody.notes(settings) for melody in self._melodies]

    @functools.cached_property
    def _melodies(self) -> list[Melody]:
        return list(map(self._melody, self._f0_hz.T, self._level_db.T))

    def _melody(self, f0_hz: Floats, level_db: Floats) -> Melody:
        """A singer's notes are found with the spectrum, and any others from pitch and level.

        With bends, the MIDI of talk holds its whole contour, so its consonants must stay in. An
        instrument shows itself by the clear notes that are missed when it is heard as a voice.
        """
        settings, voice_only = note_settings(self._settings), self._settings["voice_only"]
        if self._bands_db is not None and (voice_only or self._may_be_sung(f0_hz)):
            sung = Melody(f0_hz, level_db, settings, onset_network(spectral=True), self._bands_db)
            if voice_only or sung.missed_share() <= _MOST_MISSED:
                return sung
        return Melody(f0_hz, level_db, settings, onset_network())

    def _may_be_sung(self, f0_hz: Floats) -> bool:
        if np.count_nonzero(f0_hz.clip(*_SUNG_HZ) == f0_hz) <= np.count_nonzero(f0_hz) / 2:
            return False
        return not self._settings["bends"] or held_share(semitones(f0_hz)) >= _LEAST_HELD
