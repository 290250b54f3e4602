"""The notes, key, tuning and beats that pitch tracks hold."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

import unbraid.presets
from unbraid.base.parameters import AUTO, GRID_BEATS, KEYS, SCALES, Value
from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.notes.bands import Bands
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.pitch.notes.keys import best_key, class_weights, pitch_classes
from unbraid.dsp.pitch.notes.rhythm import find_beats
from unbraid.dsp.pitch.notes.segmentation import Melody, Note, NoteSettings, semitones
from unbraid.dsp.pitch.notes.singing import held_share
from unbraid.files.models import load_graph

# Semitones from the root down to the major key with the same signature. Other scales are minor.
_MAJOR_BELOW = {"major": 0, "major-pentatonic": 0, "dorian": 2, "mixolydian": 7}
_MAJOR_SIGNATURES = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_MINOR_SIGNATURES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
_USUAL_SCALES = ("major", "minor")
_FOUND_SCALES = (*_USUAL_SCALES, "harmonic-minor")
_LEAST_HELD = 0.2  # the `held_share` of quick singing; most talk has under half of it
_SUNG_HZ = 95, 900  # a part that lies mostly outside this is taken for a bass or a whistle
_MOST_MISSED = 0.07  # of the clear notes, by the network that knows voices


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


class Transcription:
    """The methods of `Tracks` say what each of these gives."""

    def __init__(
        self, f0_hz: Floats, level_db: Floats, bands_db: Bands | None, settings: dict[str, Value]
    ) -> None:
        self._f0_hz, self._level_db, self._bands_db = f0_hz, level_db, bands_db
        self._settings = dict(settings)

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
