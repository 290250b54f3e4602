"""`unbraid learn voice`."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.terminal import COMPILING, printable, say
from unbraid.dsp.errors import UnbraidError


def learn_voice(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="10 s or more of one speaker, and nobody else."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The model's file.")
    ],
    name: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The name of their MIDI track, if not that of the file."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Make a model of one speaker, for --voice."""
    from unbraid import voices
    from unbraid.compiling import when_compiling

    if output.is_dir():
        raise UnbraidError(f"{output} is a folder: name the model's file")
    if output.exists():
        if any(file.exists() and output.samefile(file) for file in files):
            raise UnbraidError(f"{output} is one of the recordings: name another file with -o")
        if not overwrite:
            raise UnbraidError(f"{output} exists: use --overwrite, or another name")
    with when_compiling(functools.cache(lambda: say(COMPILING))):
        voice = voices.learn_voice(*files, name=name, save_to=output)
    print(printable(f"Wrote {output}, the voice of {voice.name}. Pass it with --voice."))
