"""`unbraid learn source`."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.model_file import check_model_file
from unbraid.cli.terminal import Bar, announcing_compilation, printable
from unbraid.dsp.separation.fshmm.size import shape_to_learn


def learn_source(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings of this sound alone.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The model's file.")
    ],
    states: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Learn a scaled HMM of N states, for a sound that makes one note at a time. "
            "The default is this, with 16.",
        ),
    ] = None,
    components: Annotated[
        int | None,
        typer.Option(metavar="N", help="Learn an NMF of N components, for chords and textures."),
    ] = None,
    iterations: Annotated[int, typer.Option(metavar="N", help="Of EM-MU.")] = 100,
    frame_ms: Annotated[
        float, typer.Option(metavar="MS", help="As in the preset that will use the model.")
    ] = 64,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Make a model of any sound, for a stems preset of your own."""
    check_model_file(output, files, overwrite)
    shape_to_learn(components, states)  # refuses before the slow imports

    from unbraid.learn import sources

    with Bar() as bar, announcing_compilation():
        sources.learn_source(
            *files,
            states=states,
            components=components,
            iterations=iterations,
            frame_ms=frame_ms,
            save_to=output,
            progress=functools.partial(bar.show, "Learning"),
        )
    print(printable(f"Wrote {output}. Name it as a source's model in a copy of shmm-nmf."))
