"""The least that each shipped preset must achieve. `python -m quality.floors`, run in tests/,
prints today's figures beside them.

A floor leaves room for a network that is trained again, and no room for a broken stage:
prove_floors.py shows that. Raise a floor when its preset improves. Never lower one to pass.
"""

import functools

from quality import measures
from quality.scenes import MAN, RATE, SECOND_MAN, WOMAN, on_telephone, taking_turns
from unbraid import PitchTracker, Separator

SCENES = {
    "solo": lambda: taking_turns([MAN, MAN]),
    "solo in noise": lambda: taking_turns([WOMAN, WOMAN]).with_noise(0),
    "solo under music": lambda: taking_turns([WOMAN] * 3, gap_s=2.0).with_music(5),
    "duo": lambda: taking_turns([MAN, WOMAN] * 3, gap_s=-1.0).with_noise(-20),
    "short duo": lambda: taking_turns([MAN, WOMAN] * 2, gap_s=-1.2).with_noise(-20),
    "two men": lambda: taking_turns([MAN, SECOND_MAN] * 4, gap_s=-1.0).with_noise(-20),
    "interview": lambda: taking_turns([MAN, WOMAN] * 3, gap_s=-0.5).with_noise(-25),
    "long call": lambda: on_telephone(taking_turns([MAN, WOMAN] * 6)),
    "turns with music": lambda: taking_turns([MAN, WOMAN], gap_s=1.0).with_music(0),
    "duo with music": lambda: taking_turns([MAN, WOMAN] * 3, gap_s=-1.0).with_music(-6),
}

# (kind, preset, scene): the floor of each measure. `right` and `any_lane` are percentages of
# frames, and those in dB are gains over the mix. measures.py defines them.
FLOORS = {
    ("pitch", "one-voice", "solo"): {"right": 94},
    ("pitch", "one-voice", "solo in noise"): {"right": 87, "unbroken_ms": 400},
    ("pitch", "one-voice-live", "solo"): {"right": 94},
    ("pitch", "one-voice-live", "solo in noise"): {"right": 86, "unbroken_ms": 250},
    ("pitch", "melody", "solo in noise"): {"right": 81},
    ("pitch", "templates", "solo"): {"right": 77},
    ("pitch", "two-voices", "duo"): {"right": 92},
    ("pitch", "two-voices", "two men"): {"right": 85, "unbroken_ms": 310},
    ("pitch", "two-voices-live", "duo"): {"right": 91},
    ("pitch", "two-voices-live", "two men"): {"right": 83, "unbroken_ms": 280},
    ("pitch", "two-voices", "long call"): {"right": 55},
    ("pitch", "speakers", "interview"): {"right": 92},
    ("pitch", "templates-fhmm", "short duo"): {"right": 72, "unbroken_ms": 110},
    ("pitch", "correlogram", "short duo"): {"right": 85, "unbroken_ms": 190},
    ("pitch", "correlogram-max-sum", "short duo"): {"right": 85, "unbroken_ms": 190},
    ("pitch", "correlogram-hmm", "short duo"): {"any_lane": 89, "unbroken_ms": 200},
    ("stems", "speech-music", "turns with music"): {"speech_db": 7, "music_db": 6},
    ("stems", "speech-music", "solo under music"): {"speech_db": 10.5},
    ("stems", "speech-music-live", "turns with music"): {"speech_db": 5.5, "music_db": 4.5},
    ("stems", "speech-music-live", "solo under music"): {"speech_db": 8},
    ("stems", "shmm-nmf", "solo under music"): {"speech_db": 5},
    ("stems", "shmm-nmf-live", "solo under music"): {"speech_db": 1.6},
    ("stems", "shmm-shmm", "solo under music"): {"speech_db": 7},
    ("stems", "nmf-nmf", "solo under music"): {"speech_db": 1.6},
    ("stems", "two-voices", "duo"): {"voices_db": 10},
    ("stems", "two-voices", "two men"): {"voices_db": 7},
    ("stems", "speakers", "interview"): {"voices_db": 12},
    ("stems", "two-voices-live", "duo"): {"voices_db": 9},
    ("stems", "two-voices-music", "duo with music"): {"voices_db": 7.5, "music_db": 7.5},
}


@functools.cache
def scene_named(name):
    return SCENES[name]()


def figures(kind, preset, scene_name):
    scene = scene_named(scene_name)
    if kind == "pitch":
        return _pitch_figures(scene, PitchTracker(preset).track(scene.mix, RATE).f0_hz)
    return _stem_figures(scene, Separator(preset).stems(scene.mix, RATE))


def shortfalls(row):
    """A sentence for each measure of a row of FLOORS that is under its floor."""
    found = figures(*row)
    return [
        f"{measure} is {found[measure]:.1f}, under its floor of {floor}"
        for measure, floor in FLOORS[row].items()
        if not found[measure] >= floor
    ]


def _pitch_figures(scene, f0_hz):
    found = {
        "right": measures.right_pitch(scene.f0_hz, f0_hz),
        "unbroken_ms": measures.unbroken_ms(f0_hz),
    }
    if f0_hz.shape[1] == 2:
        found["any_lane"] = measures.right_pitch_in_any_lane(scene.f0_hz, f0_hz)
    return found


def _stem_figures(scene, stems):
    parts = {"speech": scene.voices.sum(0), "music": scene.background}
    found = {
        f"{name}_db": measures.gain_db(part, stems[name], scene.mix)
        for name, part in parts.items()
        if name in stems
    }
    if voices := [stem for name, stem in stems.items() if name.startswith("voice")]:
        found["voices_db"] = measures.voices_gain_db(scene.voices, voices, scene.mix)
    return found


if __name__ == "__main__":
    for row, floors in FLOORS.items():
        found = figures(*row)
        print(*row, *(f"{key} {found[key]:.1f} ({floors[key]})" for key in floors), sep=" | ")
