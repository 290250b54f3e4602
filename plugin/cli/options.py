"""The options that several commands have in common."""

from typing import Annotated

from typer import Option

Preset = Annotated[
    str, Option("--preset", "-p", metavar="NAME", help="One of `unbraid presets`, or a file.")
]
Plot = Annotated[bool, Option("--plot", help="Also write a picture of the pitch tracks.")]
Tables = Annotated[
    bool, Option("--tables", help="Also write tidy tables of frames, turns and speakers.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace existing results.")]
HopMs = Annotated[
    float, Option(metavar="MS", help="The time between rows of a table that has no times.")
]
