"""`unbraid edit`."""

from pathlib import Path
from typing import Annotated

import typer


def edit(
    file: Annotated[
        Path | None, typer.Argument(help="A recording, or corrections saved as .unbraid.")
    ] = None,
    screenshot: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.png", help="Analyse FILE, save the window as a picture, and exit."
        ),
    ] = None,
) -> None:
    """Open the editor: see, hear, correct and export a recording."""
    from unbraid.editor_link.editor import run_editor

    raise typer.Exit(run_editor(file, screenshot))
