"""`unbraid learn templates`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.model_file import check_model_file
from unbraid.cli.score import HopMs
from unbraid.cli.terminal import Bar, announcing_compilation, printable


def learn_templates(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Speech, one speaker at a time. Beside talk.wav, talk.csv or talk.f0 holds its "
            "pitch in hertz, with 0 for unvoiced.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The model.")],
    hop_ms: HopMs = 10,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the model.")] = False,
) -> None:
    """Make harmonic templates for the templates presets, from your own labelled speech."""
    from unbraid.learn import templates

    check_model_file(output, [*files, *map(templates.labels_of, files)], overwrite)
    with Bar() as bar, announcing_compilation():
        progress = partial(bar.show, "Learning")
        templates.learn_templates(*files, hop_s=hop_ms / 1000, save_to=output, progress=progress)
    print(printable(f"Wrote {output}. Name it as the model in a copy of the templates preset."))
