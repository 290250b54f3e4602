"""`unbraid edit`."""

import signal
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from unbraid.dsp.errors import UnbraidError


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
    words = [f"--screenshot={screenshot}"] if screenshot else []
    raise typer.Exit(_run_editor([*words, "--", str(file)] if file else words))


def _run_editor(arguments: list[str]) -> int:
    """Wait until the window is closed, and return its exit status. SIGTERM is passed on to it."""
    import subprocess

    from unbraid.base.launch import python_command
    from unbraid.editor_link.editor import missing_for_editor

    if problem := missing_for_editor():
        raise UnbraidError(problem)
    with subprocess.Popen(python_command("unbraid.ui", *arguments)) as editor, ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            usual = signal.signal(signal.SIGTERM, lambda *_: editor.terminate())
            undo.callback(signal.signal, signal.SIGTERM, usual)
        status = editor.wait()
    if status < 0:  # it was ended by a signal, and so has said nothing
        raise UnbraidError(f"the editor crashed or was stopped, with signal {-status}")
    return status
