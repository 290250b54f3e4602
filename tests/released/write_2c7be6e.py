"""Writes the stored files in 2c7be6e/, from synthetic sound. It runs only under that release.

    git worktree add ../release 2c7be6e && python -m venv ../venv
    ../venv/bin/pip install ../release
    PYTHONPATH=../release/tests ../venv/bin/python tests/released/write_2c7be6e.py FOLDER

The files stand for those on users' disks. Never write them again to make a test pass.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf

import unbraid
from unbraid.batch import PitchJob, StemsJob, render
from unbraid.cli import main
from unbraid.preset import SHIPPED
from unbraid.scene import make_scene
from unbraid.ui.work.corrections import Correction
from unbraid.ui.work.session import Choice, Edits, Session, save_session
from unbraid.vst3.bundle import install
from vst3_host import Host

RATE = 16_000
TALK = slice(RATE // 4, 17 * RATE // 4)  # the low voice, and then the high one
OWN_SOURCE = """\
format = 1
kind = "stems"

[model]
method = "fs-hmm"
iterations = 10

[[model.sources]]
name = "speech"
model = "speech-nmf.npz"

[[model.sources]]
name = "band"
model = "band.npz"
"""
ALIKE = 'extends = "two-voices-live"\n\n[lanes]\ncontrast = 0.02\n\n[parameters]\nmax_hz = 400\n'


def write_models():
    scenes = [make_scene(RATE, seed) for seed in range(4)]
    sf.write("talk.flac", scenes[0].voices.sum(0).mean(0)[TALK], RATE)
    sf.write("band.flac", scenes[0].music.mean(0)[:RATE], RATE)
    low, high = np.concatenate([scene.voices.mean(1) for scene in scenes[1:]], axis=-1)
    unbraid.learn_voice(low, sample_rate=RATE, name="Åke", save_to="low.voice")
    unbraid.learn_voice(high, sample_rate=RATE, name='Zoë "Z"', save_to="high.voice")
    music = scenes[1].music.mean(0)
    unbraid.learn_source(music, sample_rate=RATE, components=6, iterations=20, save_to="band.npz")
    with tempfile.TemporaryDirectory() as folder:
        sf.write(f"{folder}/low.wav", scenes[1].voices[0].mean(0), RATE)
        np.savetxt(f"{folder}/low.f0", scenes[1].f0_hz[:, 0], "%.2f")
        assert main(["learn", "templates", f"{folder}/low.wav", "-o", "own-templates.npz"]) == 0


def write_presets():
    Path("own-source.toml").write_text(OWN_SOURCE)
    templates = (SHIPPED / "pitch/templates.toml").read_text()
    Path("own-templates.toml").write_text(templates.replace("templates.npz", "own-templates.npz"))
    Path("alike.toml").write_text(ALIKE)
    for kind in "pitch", "stems":  # as a user copies a shipped preset, in order to change it
        shutil.copytree(SHIPPED / kind, kind)
    unbraid.PitchTracker("one-voice", key="F#", bends=False).save_preset("saved-pitch.toml")
    unbraid.Separator("two-voices-music", music_db=-9, balance=0.25).save_preset("saved-stems.toml")


def write_plugin_states():
    """One as a DAW saves it, with a preset and its model inside, and one as pedalboard does."""
    with tempfile.TemporaryDirectory() as folder:
        bundle = install(Path(folder), "own-source.toml", "alike.toml")
        with Host(bundle, "stems") as host:
            host["Speech"], host["Music"], host["Attenuation limit"] = -3, -12, 30
            Path("daw-separator.state").write_bytes(host.save())
        with Host(bundle, "pitch") as host:
            host["Tempo"], host["Bend range"], host["Key"], host["MPE"] = 90, 2, 6, 1
            Path("daw-tracker.state").write_bytes(host.save())
    voices = ["high.voice", "low.voice"]
    tracker = unbraid.PitchTracker("alike.toml", voices=voices, sensitivity=0.6)
    Path("pedalboard-tracker.state").write_bytes(tracker.as_plugin().raw_state)


def write_editor_file():
    tracker = unbraid.PitchTracker(voices=["low.voice", "high.voice"], tempo_bpm=100, key="D")
    separator = unbraid.Separator("two-voices-music", music_db=-12)
    choices = Choice("two-voices", tracker.values), Choice("two-voices-music", separator.values)
    edits = Edits((Correction(20, 100), Correction(300, 350, silenced=1)), tracker.voices)
    recording, path = Path("talk.flac").resolve(), Path("talk.unbraid").resolve()
    save_session(Session(recording, recording.stat().st_size, *choices, edits), path)
    moved = json.loads(path.read_text()) | {"recording": "/recordings/talk.flac"}
    path.write_text(json.dumps(moved, indent=2) + "\n")


def write_batches():
    """With presets of the user's own, since a shipped one may change and so outdate its results."""
    render(PitchJob("own-templates.toml"), ["talk.flac"], "pitch-batch", jobs=1)
    tracker = unbraid.PitchTracker("pitch/two-voices.toml", voices=["high.voice"])
    render(PitchJob(tracker), ["talk.flac"], "voice-batch", end_s=1, jobs=1)
    render(StemsJob("own-source.toml", format="flac"), ["band.flac"], "stems-batch", jobs=1)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:  # plugin states record where a preset was
        os.chdir(scratch)
        write_models()
        write_presets()
        write_plugin_states()
        write_editor_file()
        write_batches()
        shutil.copytree(scratch, target, dirs_exist_ok=True)
