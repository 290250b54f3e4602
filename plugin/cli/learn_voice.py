"""`unbraid learn voice`."""

from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.model_file import check_model_file
from unbraid.cli.terminal import announcing_compilation, printable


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
    from unbraid.learn import voices

    check_model_file(output, files, overwrite)
    with announcing_compilation():
        voice = voices.learn_voice(*files, name=name, save_to=output)
    print(printable(f"Wrote {output}, the voice of {voice.name}. Pass it with --voice."))
