"""`unbraid presets`."""

import textwrap
from typing import Annotated

import typer

from unbraid.base.spelling import choose, fold
from unbraid.config.preset import DEFAULTS, Kind, load, shipped
from unbraid.dsp.errors import UnbraidError


def presets(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[pitch|stems] [NAME]", help="A kind to list, or a preset to print."
        ),
    ] = None,
) -> None:
    """List the presets, or print one to copy and change.

    For example: unbraid presets stems speech-music > mine.toml
    """
    names = list(words or ())
    kinds = [kind for kind in DEFAULTS if names and fold(names[0]) == kind]
    names, kinds = names[len(kinds) :], kinds or list(DEFAULTS)
    if len(names) > 1:
        raise UnbraidError("give pitch or stems, and then one preset's name")
    if not names:
        print("\n\n".join(map(_listing, kinds)))
        return
    name = choose(names[0], [name for kind in kinds for name in shipped(kind)], "preset")
    kind, *others = (kind for kind in kinds if name in shipped(kind))
    if others:
        raise UnbraidError(f"both kinds have a preset {name}: put pitch or stems before the name")
    typer.echo(load(kind, name).path.read_bytes(), nl=False)  # UTF-8, whatever the locale


def _listing(kind: Kind) -> str:
    names = sorted(shipped(kind), key=lambda name: name != DEFAULTS[kind])
    column, width = max(map(len, names)) + 4, typer.get_terminal_size((100, 24)).columns
    lines = [f"unbraid {kind} --preset"]
    for name in names:
        text = load(kind, name).description + " (default)" * (name == DEFAULTS[kind])
        first, rest = f"  {name}".ljust(column), " " * column
        lines += textwrap.wrap(text, max(width, 60), initial_indent=first, subsequent_indent=rest)
    return "\n".join(lines)
