"""`unbraid learn voice`, `learn source` and `learn templates`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.options import HopMs, Overwrite
from unbraid.cli.terminal import Bar, announcing_compilation, printable
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.separation.fshmm.size import shape_to_learn

_ModelFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="The model's file.")
]


def learn_voice(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="10 s or more of one speaker, and nobody else."),
    ],
    output: _ModelFile,
    name: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The name of their MIDI track, if not that of the file."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a model of one speaker, for --voice."""
    from unbraid.learn import voices

    _check_model_file(output, files, overwrite)
    with announcing_compilation():
        voice = voices.learn_voice(*files, name=name, save_to=output)
    print(printable(f"Wrote {output}, the voice of {voice.name}. Pass it with --voice."))


def learn_source(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings of this sound alone.")
    ],
    output: _ModelFile,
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
    overwrite: Overwrite = False,
) -> None:
    """Make a model of any sound, for a stems preset of your own."""
    _check_model_file(output, files, overwrite)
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
            progress=partial(bar.show, "Learning"),
        )
    print(printable(f"Wrote {output}. Name it as a source's model in a copy of shmm-nmf."))


def learn_templates(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Speech, one speaker at a time. Beside talk.wav, talk.csv or talk.f0 holds its "
            "pitch in hertz, with 0 for unvoiced.",
        ),
    ],
    output: _ModelFile,
    hop_ms: HopMs = 10,
    overwrite: Overwrite = False,
) -> None:
    """Make harmonic templates for the templates presets, from your own labelled speech."""
    from unbraid.learn import templates

    _check_model_file(output, [*files, *map(templates.labels_of, files)], overwrite)
    with Bar() as bar, announcing_compilation():
        progress = partial(bar.show, "Learning")
        templates.learn_templates(*files, hop_s=hop_ms / 1000, save_to=output, progress=progress)
    print(printable(f"Wrote {output}. Name it as the model in a copy of the templates preset."))


def _check_model_file(output: Path, inputs: list[Path], overwrite: bool) -> None:
    """Refuse to write a model where that would lose something."""
    try:
        if output.is_dir():
            raise UnbraidError(f"{output} is a folder: name the model's file")
        if output.exists():
            if any(file.exists() and output.samefile(file) for file in inputs):
                raise UnbraidError(f"{output} is one of the inputs: name another file with -o")
            if not overwrite:
                raise UnbraidError(f"{output} exists: use --overwrite, or another name")
    except OSError as error:
        raise UnbraidError(f"cannot use {error.filename}: {error.strerror}") from error
