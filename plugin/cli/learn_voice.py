"""`unbraid learn voice`."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.model_file import check_model_file
from unbraid.cli.terminal import COMPILING, printable, say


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

    check_model_file(output, files, overwrite)
    with when_compiling(functools.cache(lambda: say(COMPILING))):
        voice = voices.learn_voice(*files, name=name, save_to=output)
    print(printable(f"Wrote {output}, the voice of {voice.name}. Pass it with --voice."))
