"""Every parameter, declared once. The API, CLI, presets, VST3 and editor are made from these."""

import math
import numbers
from dataclasses import dataclass

from unbraid.base.spelling import choose
from unbraid.dsp.errors import UnbraidError

Value = float | bool | str

MUTE_DB = -100.0
KEYS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
AUTO = "auto"  # as a key or a scale: find it from the notes
SCALES = {
    "chromatic": tuple(range(12)),
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "harmonic-minor": (0, 2, 3, 5, 7, 8, 11),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
    "major-pentatonic": (0, 2, 4, 7, 9),
    "minor-pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
}
GRID_BEATS = {
    "off": 0.0,
    "1/4": 1.0,
    "1/8": 1 / 2,
    "1/8t": 1 / 3,
    "1/16": 1 / 4,
    "1/16t": 1 / 6,
    "1/32": 1 / 8,
}
_FLATS = {"db": "C#", "eb": "D#", "gb": "F#", "ab": "G#", "bb": "A#"}


@dataclass(frozen=True)
class Parameter:
    """A number, a switch or a choice, as the type of `default` says. An int is a whole number."""

    name: str
    label: str
    default: Value
    help: str
    minimum: float = 0
    maximum: float = 1
    unit: str = ""
    choices: tuple[str, ...] = ()

    def check(self, value: object) -> Value:
        """`value` in its proper form, or an error that says what is allowed."""
        if self.choices:
            spelt = str(value).strip()
            if self.name == "key":
                spelt = _FLATS.get(spelt.lower(), spelt)
            return choose(spelt, self.choices, self.name)
        if isinstance(self.default, bool):
            if value not in (True, False):
                raise UnbraidError(f"{self.name} must be true or false, not {value!r}")
            return bool(value)
        whole = isinstance(self.default, int)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            if value == -math.inf and self.minimum == MUTE_DB:
                return MUTE_DB
            if not value < self.minimum and value <= self.maximum and not (whole and value % 1):
                return int(float(value)) if whole else float(value)
        allowed = f"{self.minimum:g} to {self.maximum:g} {self.unit}".strip()
        kind = "a whole number" if whole else "a number"
        raise UnbraidError(f"{self.name} must be {kind} from {allowed}, not {value!r}")


def stem_gain(stem: str) -> Parameter:
    help_ = f"Gain of the {stem} stem in the remix; {MUTE_DB:g} mutes it."
    return Parameter(f"{stem}_db", stem.capitalize(), 0.0, help_, MUTE_DB, 24, "dB")


def gain_factor(level_db: Value) -> float:
    return 0.0 if float(level_db) <= MUTE_DB else 10 ** (float(level_db) / 20)


# fmt: off
SEPARATION = (
    Parameter("limit_db", "Attenuation limit", 100.0,
              "The most that other sounds are turned down in a stem. A floor of 15 to 30 dB hides "
              "holes; 100 is no limit.", 6, 100, "dB"),
    Parameter("balance", "Balance", 0.0,
              "Below 0 the speech is kept whole, with more music left in it. Above 0 it is "
              "cleaner, and more damaged.", -1, 1),
)

# These steer the analysis: changing one means tracking again.
TRACKING = (
    Parameter("sensitivity", "Sensitivity", 0.5,
              "Higher finds fainter voices, and more false ones."),
    Parameter("min_hz", "Lowest pitch", 50.0, "Pitches below this are ignored.", 30, 2200, "Hz"),
    Parameter("max_hz", "Highest pitch", 1100.0, "Pitches above this are ignored.", 30, 2200, "Hz"),
)

# These only turn finished contours into notes and MIDI.
NOTES = (
    Parameter("min_note_ms", "Shortest note", 30.0,
              "Shorter notes are joined to a neighbour or left out.", 10, 2000, "ms"),
    Parameter("bends", "Pitch bends", True, "Follow the contour with pitch bend."),
    Parameter("bend_range", "Bend range", 12,
              "The pitch bend range, which the instrument must match.", 1, 48, "semitones"),
    Parameter("mpe", "MPE", False, "Lay the channels out as an MPE lower zone."),
    Parameter("tempo_bpm", "Tempo", 120.0,
              "Of the MIDI file and the grid. When the tempo is followed, a rough guess at it.",
              20, 400, "bpm"),
    Parameter("key", "Key", "C", "The first note of the scale; auto finds it from the notes.",
              choices=(*KEYS, AUTO)),
    Parameter("scale", "Scale", "chromatic",
              "Move each note to the nearest of this scale; auto finds it, and the key, from the "
              "notes.", choices=(*SCALES, AUTO)),
    Parameter("grid", "Grid", "off", "Move note starts and ends to this grid; t is triplets.",
              choices=tuple(GRID_BEATS)),
    Parameter("follow_tuning", "Follow tuning", True,
              "Measure notes and bends from the singer's own tuning, not from A = 440 Hz."),
    Parameter("program", "Instrument", 0,
              "The General MIDI program, from 1 to 128; 0 leaves the instrument as it is.", 0, 128),
    Parameter("follow_tempo", "Follow tempo", False,
              "Find the beat from the notes, follow its drift, and write it as a tempo map."),
    Parameter("beat_one_s", "Beat one", 0.0,
              "The time at which some bar begins. At 0 it is found when the tempo is followed, and "
              "is otherwise the start.", 0, 86_400, "s"),
    Parameter("voice_only", "Voice only", False,
              "Leave out the notes that do not sound like a voice, as those of a band do not."),
)
# fmt: on

PITCH = TRACKING + NOTES


def for_stems(stems: tuple[str, ...]) -> tuple[Parameter, ...]:
    return (*map(stem_gain, stems), *SEPARATION)


def checked(declared: tuple[Parameter, ...], values: dict[str, object]) -> dict[str, Value]:
    """`values` under their proper names and in their proper forms."""
    by_name = {parameter.name: parameter for parameter in declared}
    named = {choose(name, by_name, "parameter"): value for name, value in values.items()}
    return {name: by_name[name].check(value) for name, value in named.items()}


def defaults(declared: tuple[Parameter, ...]) -> dict[str, Value]:
    return {parameter.name: parameter.default for parameter in declared}
