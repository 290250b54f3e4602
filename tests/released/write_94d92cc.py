"""Writes the stored files in 94d92cc/, from synthetic sound. It runs only under that release.

    git worktree add ../release 94d92cc && python -m venv ../venv
    ../venv/bin/pip install ../release
    PYTHONPATH=../release/tests ../venv/bin/python tests/released/write_94d92cc.py FOLDER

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
from PySide6.QtCore import QSettings

import unbraid
from unbraid.batch import PitchJob, StemsJob, render
from unbraid.config.preset import SHIPPED
from unbraid.dsp.speakers.model import Turn
from unbraid.evaluate.scene import make_scene
from unbraid.project import corrections as do
from unbraid.project.choices import Choice
from unbraid.project.file import Edits, Project, save_project
from unbraid.ui.panels.welcome import Recent
from unbraid.vst3.bundle import install
from vst3_host import Host

RATE = 16_000
TALK = slice(RATE // 4, 17 * RATE // 4)  # the low voice, and then the high one
TURNS = Turn(0, 0.0, 2.0), Turn(1, 2.0, 4.0)
ALIKE = 'extends = "two-voices-live"\n\n[lanes]\ncontrast = 0.02\n\n[parameters]\nmax_hz = 400\n'
WIDE = 'extends = "speakers"\n\n[lanes]\nmargin_ms = 400\n'


def write_voices():
    scenes = [make_scene(RATE, seed) for seed in range(4)]
    sf.write("talk.flac", scenes[0].voices.sum(0).mean(0)[TALK], RATE)
    low, high = np.concatenate([scene.voices.mean(1) for scene in scenes[1:]], axis=-1)
    return (
        unbraid.learn_voice(low, sample_rate=RATE, name="Åke", save_to="low.voice"),
        unbraid.learn_voice(high, sample_rate=RATE, name='Zoë "Z"', save_to="high.voice"),
    )


def write_presets():
    Path("alike.toml").write_text(ALIKE)
    Path("wide.toml").write_text(WIDE)
    for kind in "pitch", "stems":  # as a user copies a shipped preset, in order to change it
        shutil.copytree(SHIPPED / kind, kind)
    tracker = unbraid.PitchTracker("one-voice", key="auto", program=74, follow_tuning=False)
    tracker.save_preset("saved-pitch.toml")
    unbraid.Separator("speakers", voice2_db=-6, background_db=-9).save_preset("saved-stems.toml")


def write_plugin_states():
    """Two as a DAW saves them, and one as pedalboard does, with a preset and voices inside."""
    with tempfile.TemporaryDirectory() as folder:
        bundle = install(Path(folder), "speech-music-live", "alike.toml")
        with Host(bundle, "stems") as host:
            host["Speech"], host["Music"], host["Attenuation limit"] = -3, -12, 30
            Path("daw-separator.state").write_bytes(host.save())
        with Host(bundle, "pitch") as host:
            host["Tempo"], host["Lowest pitch"], host["MPE"] = 90, 70, 1
            host["Follow tuning"], host["Instrument"], host["Key: auto"] = 0, 74, 1
            Path("daw-tracker.state").write_bytes(host.save())
    voices = ["high.voice", "low.voice"]
    tracker = unbraid.PitchTracker("alike.toml", voices=voices, sensitivity=0.6)
    Path("pedalboard-tracker.state").write_bytes(tracker.as_plugin().raw_state)


def write_editor_file(low, high):
    """With every kind of correction, and a preset of the user's own inside."""
    found = do.Roster((do.Speaker(0, low.name, low), do.Speaker(1, "Voice 2")), TURNS)
    imported = do.Roster((do.Speaker(0, "A"), do.Speaker(1, "B", high)), TURNS)
    corrections = (
        do.SetSpeakers("Import turns", imported),
        do.Rename(0, "Ána"),
        do.AddSpeaker(2, "Cleo"),
        do.AddSpeaker(3, "Dan"),
        do.TurnEdit("Give to Dan", (Turn(1, 3.0, 4.0),), (Turn(3, 3.0, 4.0),)),
        do.Merge(3, 2),
        do.Swap(0, 10),
        do.Silence(20, 30, 0),
        do.Unvoice(40, 50, 0),
        do.Transpose(60, 100, 0, 1),
        do.SetPitch(110, 113, 0, (100.0, 0.0, 102.0)),
        do.NoteEdit("Add a note", (), (do.LaneNote(1, 2.25, 2.5, 72, 90),)),
    )
    pitch = Choice(str(Path("wide.toml").resolve()), {"tempo_bpm": 100.0})
    stems = Choice("speakers", {"background_db": -12.0})
    recording, path = Path("talk.flac").resolve(), Path("talk.unbraid").resolve()
    edits = Edits(corrections, (low,), found)
    save_project(Project(recording, recording.stat().st_size, pitch, stems, edits), path)
    moved = json.loads(path.read_text()) | {"recording": "/recordings/talk.flac"}
    path.write_text(json.dumps(moved, indent=2) + "\n")


def write_batches():
    unbraid.Turns(("Ana", "Ben"), TURNS).save("talk.rttm")
    tracker = unbraid.PitchTracker(voices=["high.voice"])
    stems = StemsJob("speakers", from_turns="talk.rttm", format="ogg")
    render(PitchJob(tracker), ["talk.flac"], "voice-batch", end_s=1, jobs=1)
    render(PitchJob("speakers", speakers=2, turns=True), ["talk.flac"], "pitch-batch", jobs=1)
    render(stems, ["talk.flac"], "stems-batch", jobs=1)


def write_preferences():
    """The keys and values that the window and its export dialog set."""
    preferences = QSettings("editor.ini", QSettings.Format.IniFormat)
    Recent(preferences).add(Path("/recordings/Zoë, take 2.flac"))
    exports = {"export/speakers": "stems textgrid", "export/format": "FLAC"}
    for key, value in {"format": 1, "theme": "light", "export/depth": "24 bits", **exports}.items():
        preferences.setValue(key, value)
    preferences.sync()


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:  # plugin states record where a preset was
        os.chdir(scratch)
        voices = write_voices()
        write_presets()
        write_editor_file(*voices)
        write_preferences()
        write_batches()
        write_plugin_states()
        shutil.copytree(scratch, target, ignore=shutil.ignore_patterns("lock"), dirs_exist_ok=True)
