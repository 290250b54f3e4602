"""The manual is true: its examples run as pasted, and what it points to exists.

Each page's examples run from top to bottom, in a folder that holds the recordings that they name.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
import typer

from programs import require
from quality.scenes import LINES, MAN, RATE, WOMAN, reference_pitch, speak, taking_turns
from signals import vowel
from unbraid import Turns, Voice, __version__, learn_voice
from unbraid.base.parameters import PITCH, SEPARATION
from unbraid.batch.folders import records
from unbraid.cli import main
from unbraid.cli.app import app
from unbraid.config import preset
from unbraid.dsp import network
from unbraid.dsp.speakers.model import Turn
from unbraid.files import models
from unbraid.project import file as project
from unbraid.vst3 import setups

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

# These commands are only checked for their flags. They need a desktop, a sound card, a cluster or
# the user's plugin folder, or they have a word in capitals where the reader puts their own.
NOT_RUN = re.compile(r"unbraid (edit|live|install-plugin)\b|--scheduler| [A-Z]{2,}\b|\bSET/")


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")

    def write(audio, *names):
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            sf.write(folder / name, audio, RATE)

    talk = taking_turns([WOMAN, MAN] * 2).with_music(-20)
    write(talk.mix, "talk.wav", "episode.wav", "panel.wav", "interview.wav", "interviews/a.wav")
    shutil.copy(folder / "talk.wav", folder / "talk.mkv")  # ffmpeg goes by the content
    write(talk.background, "ambience.wav")
    (folder / "references").mkdir()
    for name in ("truth.csv", "references/talk.csv"):
        np.savetxt(
            folder / name, talk.f0_hz, delimiter=",", header="voice1_hz,voice2_hz", comments=""
        )
    turns = Turns(("Ana", "Ben"), tuple(Turn(*turn) for turn in talk.turns))
    turns.save(folder / "corrected.TextGrid")

    ana, ben = (np.concatenate([speak(who, line) for line in LINES[4:]]) for who in (WOMAN, MAN))
    write(ana, "ana-1.wav", "recordings/ana.wav")
    write(ana[: 3 * RATE], "ana-2.wav", "anna1.wav")
    np.savetxt(folder / "anna1.f0", reference_pitch(ana[: 3 * RATE]))
    learn_voice(ben, sample_rate=RATE, save_to=folder / "ben.voice")

    notes_hz = [220, 247, 277, 294, 330, 277] * 3
    write(np.concatenate([vowel(f0_hz, 0.4) for f0_hz in notes_hz]), "melody.wav")
    return folder


def examples(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [command for line in lines if (command := re.sub(r"(^|\s)#.*", "", line).strip())]


def check_flags(words):
    """Every option of an unbraid command exists."""
    command = typer.main.get_command(app)
    for word in words[1:]:
        command = getattr(command, "commands", {}).get(word, command)
    assert not hasattr(command, "commands"), f"no such command: {words}"
    known = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    assert set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", " ".join(words))) <= known, words


def run_command(command):
    """Other programs, such as pip and make, are not run."""
    words = shlex.split(command)
    if script := re.match(r"python (\S+\.py)", command):
        assert (ROOT / script[1]).exists(), command
    elif module := re.match(r"python -m (unbraid\.\S+)", command):
        assert find_spec(module[1]), command
    elif "| unbraid" in command:
        require("ffmpeg", "ffmpeg")
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        shell = [require("bash", "bash"), "-o", "pipefail", "-c", command]
        subprocess.run(shell, env=os.environ | {"PATH": path}, check=True)
    elif words[0] == "unbraid" and NOT_RUN.search(command):
        check_flags(words)
    elif words[0] == "unbraid":
        expanded = [
            str(p) for w in words[1:] for p in (sorted(Path().glob(w)) if "*" in w else [w])
        ]
        assert main(expanded) == 0, command


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, recordings, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(recordings, tmp_path / "reader"))
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), {"__name__": "__main__"})
        elif language == "sh":
            for command in commands(text):
                run_command(command)
        elif language == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            Path(name[1]).write_text(text, "utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@every_page
def test_the_source_files_that_it_names_exist(page):
    tops = "app|dsp|plugin|ui|presets|tests|benchmarks|\\.ci"
    paths = re.findall(rf"`((?:{tops})/[\w./-]*)[` ]", page.read_text("utf-8"))
    assert not [path for path in paths if not (ROOT / path).exists()]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert not [path for path in paths if f"({path}" not in readme]


def test_the_changelog_begins_with_this_version():
    package = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    newest = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert newest[1] == __version__ == package["version"]


def test_it_states_the_version_of_each_stored_format():
    page = (ROOT / "docs/stored-formats.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| ([\w ]+) \|.*\| (\d+) \|", page, re.MULTILINE))
    current = {
        "Preset": preset.FORMAT_VERSION,
        "Voice model": max(Voice.ADDED_IN_FORMAT.values()),
        "Source model": models.FORMAT_VERSION,
        "Templates": models.FORMAT_VERSION,
        "Network": network.FORMAT_VERSION,
        "Editor file": project.FORMAT_VERSION,
        "Plugin state": setups.FORMAT_VERSION,
        "Batch record": records.FORMAT_VERSION,
    }
    assert {name: int(stated[name]) for name in current} == current


def test_it_names_every_parameter_and_preset():
    manual = (ROOT / "docs/presets.md").read_text("utf-8")
    names = (
        [p.name for p in (*SEPARATION, *PITCH)] + preset.shipped("pitch") + preset.shipped("stems")
    )
    assert not [name for name in names if f"`{name}`" not in manual]
