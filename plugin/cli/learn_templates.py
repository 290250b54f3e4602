"""`unbraid learn templates`."""

from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.score import HopMs
from unbraid.dsp.errors import UnbraidError


def learn_templates(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Speech, one speaker at a time. Beside talk.wav, talk.csv or talk.f0 holds its "
            "pitch in hertz, with 0 for unvoiced.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    hop_ms: HopMs = 10,
) -> None:
    """Learn harmonic templates for the `templates` presets from your own labelled speech."""
    from rich.console import Console
    from rich.progress import Progress

    from unbraid import learn_templates as learning
    from unbraid.files.models import save_model

    inputs = [*files, *map(learning.labels_of, files)]
    if output.is_dir() or (output.exists() and any(map(output.samefile, inputs))):
        raise UnbraidError(f"{output} is a folder or one of the inputs: name a new file with -o")
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Learning", total=1)
        model = learning.learn_templates(
            *files, hop_s=hop_ms / 1000, progress=lambda done: bar.update(task, completed=done)
        )
    save_model(model, output)
    print(f"Wrote {output}. To use it, name it as the model in a copy of the templates preset.")
