"""A program written against a release keeps working. Each release's surface.txt lists what it had.

unbraid.batch render          a name in a module
Tracks save                   an attribute of that name
Tracks.save audio 2 None      an argument: its position if it has one, and its default if plain
unbraid stems --only          a command, or one of its flags
"""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import pytest
import typer.main

import unbraid
from unbraid.cli.app import app

SURFACES = sorted(Path(__file__).parent.glob("*/surface.txt"))
STARRED = {"parameters", "values", "recordings", "files", "steps"}  # these had * or **
Parameter = inspect.Parameter

pytestmark = pytest.mark.parametrize("surface", SURFACES, ids=lambda path: path.parent.name)


def python_and_commands(surface):
    python, _, commands = surface.read_text("utf-8").partition("\nunbraid\n")
    return [line.split(" ", 3) for line in python.splitlines()], commands.splitlines()


def exported(lines):
    pairs = [words for words in lines if words[0].startswith("unbraid")]
    for module, name in pairs:
        assert name in import_module(module).__all__
    return {name: getattr(import_module(module), name) for module, name in pairs}


def test_every_name_and_attribute_is_still_there(surface):
    lines, _ = python_and_commands(surface)
    names = exported(lines)
    attributes = [words for words in lines if len(words) == 2 and words[0] in names]
    assert attributes

    def has(owner, attribute):
        kind = names[owner]
        return hasattr(kind, attribute) or attribute in getattr(kind, "__dataclass_fields__", ())

    assert not [words for words in attributes if not has(*words)]


def test_every_argument_keeps_its_name_position_and_default(surface):
    lines, _ = python_and_commands(surface)
    names, released = exported(lines), {}
    for function, *argument in (words for words in lines if len(words) == 4):
        released.setdefault(function, []).append(argument)
    assert released
    wrong = []
    for function, arguments in released.items():
        owner, _, method = function.partition(".")
        target = getattr(names[owner], method) if method else names[owner]
        wrong += [f"{function}: {problem}" for problem in changes(target, arguments)]
    assert not wrong, "\n".join(wrong)


def changes(function, arguments):
    """The ways in which a call that used these arguments would now fail or mean something else."""
    now = inspect.signature(function).parameters
    starred = {p.name for p in now.values() if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    for name, position, default in arguments:
        if name not in now:
            yield f"{name} is gone"
            continue
        if (name in starred) != (name in STARRED and not position):
            yield f"{name} has gained or lost its star"
        if now[name].kind is Parameter.POSITIONAL_ONLY and name != "self":
            yield f"{name} can no longer be given by name"
        by_position = now[name].kind <= Parameter.POSITIONAL_OR_KEYWORD
        if position and not (by_position and list(now).index(name) == int(position)):
            yield f"{name} is no longer at position {position}"
        if default and now[name].default != ast.literal_eval(default):
            yield f"the default of {name} is no longer {default}"
    before = {name for name, _, _ in arguments}
    for name in now.keys() - before - starred:
        if now[name].default is Parameter.empty:
            yield f"{name} is new, and has no default"


def test_every_command_and_flag_is_still_there(surface):
    def spellings(command, path):
        yield path
        for parameter in command.params:
            yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
        for name, inner in getattr(command, "commands", {}).items():
            yield from spellings(inner, f"{path} {name}")

    _, released = python_and_commands(surface)
    assert released
    assert not set(released) - set(spellings(typer.main.get_command(app), unbraid.__name__))
