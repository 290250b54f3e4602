"""The result of pitch tracking."""

import os
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import mido
import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.parameters import AUTO, NOTES, Value, checked, defaults
from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.bands import BANDS, Bands
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.pitch.notes.segmentation import Note
from unbraid.tracks.midi import midi_file, write_midi
from unbraid.tracks.tables import pitch_tier_paths, write_csv, write_pitch_tier, write_praat_pitch
from unbraid.tracks.tones import write_tones
from unbraid.tracks.transcription import Key, Transcription


def voice_names(known: Iterable[str], count: int = 2) -> tuple[str, ...]:
    """The names of the enrolled voices, and then "Voice 2" and so on."""
    names = tuple(known)[:count]
    return *names, *(f"Voice {k + 1}" for k in range(len(names), count))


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

    def transcription(self) -> Transcription:
        """What `notes`, `key` and the others share. It is kept until the tracks change."""
        contours = map(np.ascontiguousarray, (self.f0_hz, self.level_db))
        state = *(zlib.crc32(each.ravel().data) for each in contours), dict(self.settings)
        if self.__dict__.get("_transcribed") != state:
            made = Transcription(self.f0_hz, self.level_db, self.bands_db, self.settings)
            self.__dict__.update(_transcribed=state, _transcription=made)
        found: Transcription = self.__dict__["_transcription"]
        return found

    def midi(self) -> mido.MidiFile:
        return midi_file(self)

    def save(
        self, path: str | os.PathLike[str], audio: ArrayLike | None = None, sample_rate: float = 0
    ) -> None:
        """Write .mid, .csv, .PitchTier, .Pitch, .wav (the tracks as tones) or .png, by the suffix.

        A picture shows the spectrogram too if `audio` and its `sample_rate` are given. Praat's
        files hold one voice, so voice 2 goes to `<name>.voice2.PitchTier`, and so on.
        """
        match (file := Path(path)).suffix.lower():
            case ".mid" | ".midi":
                write_midi(self, file)
            case ".csv":
                write_csv(self, file)
            case ".pitchtier" | ".pitch" as suffix:
                write = write_praat_pitch if suffix == ".pitch" else write_pitch_tier
                for voice, own in enumerate(pitch_tier_paths(file, len(self.names))):
                    write(self, voice, own)
            case ".wav":
                write_tones(self, file)
            case ".png":
                from unbraid.tracks.plot import backdrop_of, write_plot  # slow to import

                write_plot(self, file, None if audio is None else backdrop_of(audio, sample_rate))
            case _:
                raise UnbraidError(
                    f"cannot save {file}: end it in .mid, .csv, .PitchTier, .Pitch, .png or .wav"
                )
