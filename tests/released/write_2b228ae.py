"""Writes the files in 2b228ae/, with what is new in that release. It runs only under that release.

    git worktree add ../release 2b228ae && python -m venv ../venv
    ../venv/bin/pip install ../release
    ../venv/bin/python tests/released/write_2b228ae.py FOLDER

The files stand for those on users' disks. Never write them again to make a test pass.
"""

import inspect
import json
import os
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import typer.main

from unbraid.cli import main
from unbraid.cli.app import app
from unbraid.dsp.mix.model import MixSettings, RangeGain, Redaction
from unbraid.dsp.speakers.model import Turn
from unbraid.project.choices import Choice
from unbraid.project.corrections import Diarisation, Person
from unbraid.project.file import Edits, Project, save_project

EARLIER = Path(__file__).resolve().with_name("94d92cc")
COMMANDS = (
    "mix talk.flac -o mix-batch/final.opus --from-turns talk.rttm --ana-db 2 --redact 1-1.5",
    "mix talk.unbraid -o project-batch --format opus",
    "stems talk.flac -o stems-batch --preset speakers --from-turns talk.rttm --format opus "
    "--bitrate 24 --names --only Ben --ben-db -3",
    "stems talk.unbraid -o saved-batch --format opus --bitrate 24 --only Ana --ana-db -3",
)


def write_editor_file():
    found = Diarisation((Person(0, "Ana"), Person(1, "Ben")), (Turn(0, 0, 2), Turn(1, 2, 4)))
    corrections = RangeGain("voice2", 2.5, 3.0, -12), Redaction(1.0, 1.5, bleep=True)
    edits = Edits(corrections, found=found, mix=MixSettings(True, True, 15, False, True, -19, -2))
    recording, path, method = Path("talk.flac").resolve(), Path("talk.unbraid"), Choice("speakers")
    save_project(
        Project(recording, recording.stat().st_size, method, method, edits), path.resolve()
    )
    moved = json.loads(path.read_text()) | {"recording": "/recordings/talk.flac"}
    path.write_text(json.dumps(moved, indent=2) + "\n")


def surface():
    """The lines that test_surface.py reads."""
    for module in map(import_module, ("unbraid", "unbraid.batch")):
        for name in module.__all__:
            yield f"{module.__name__} {name}"
            yield from described(name, getattr(module, name))
    yield from spellings(typer.main.get_command(app), "unbraid")


def described(name, thing):
    if name == "UnbraidError":
        return
    for position, each in enumerate(inspect.signature(thing).parameters.values()):
        plain = isinstance(each.default, str | int | float | None)
        place = position if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        yield f"{name} {each.name} {place} {repr(each.default) if plain else ''}"
    if inspect.isclass(thing) and not name.endswith("Job"):  # a job's methods are for the batch
        yield from (f"{name} {attribute}" for attribute in dir(thing) if attribute[0] != "_")


def spellings(command, path):
    yield path
    for parameter in command.params:
        flags = (*parameter.opts, *parameter.secondary_opts)
        yield from (f"{path} {flag}" for flag in flags if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from spellings(inner, f"{path} {name}")


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    os.environ["UNBRAID_MODELS"] = "none"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in "talk.flac", "talk.rttm":
            shutil.copy(EARLIER / name, name)
        write_editor_file()
        assert not any(main(command.split()) for command in COMMANDS)
        Path("commands.txt").write_text("\n".join(COMMANDS) + "\n")
        Path("surface.txt").write_text("\n".join(surface()) + "\n")
        shutil.copytree(scratch, target, ignore=shutil.ignore_patterns("lock"), dirs_exist_ok=True)
