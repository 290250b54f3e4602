"""The options that several commands have in common."""

from pathlib import Path
from typing import Annotated

from typer import Option

Preset = Annotated[
    str, Option("--preset", "-p", metavar="NAME", help="One of `unbraid presets`, or a file.")
]
Voices = Annotated[
    list[Path] | None,
    Option(
        "--voice",
        metavar="FILE",
        help="A model from `learn voice`; may be repeated. The first is voice 1.",
    ),
]
Plot = Annotated[bool, Option("--plot", help="Also write a picture of the pitch tracks.")]
Speakers = Annotated[
    int | None,
    Option(metavar="N", help="How many people talk, from 1 to 8. For --preset speakers."),
]
Rttm = Annotated[bool, Option("--turns", help="Also write who spoke when, as RTTM.")]
TextGrid = Annotated[bool, Option("--textgrid", help="Also write the turns as a Praat TextGrid.")]
Labels = Annotated[bool, Option("--labels", help="Also write the turns as Audacity labels.")]
FromTurns = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Take who spoke when from RTTM, a TextGrid, labels or WhisperX's JSON, or from a "
        "folder of them that are named like the inputs.",
    ),
]
SpeakerModel = Annotated[
    Path | None,
    Option(
        metavar="PATH",
        help="Tell people apart by this WeSpeaker or 3D-Speaker ONNX model, or the one in this "
        "folder.",
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace existing results.")]
HopMs = Annotated[
    float, Option(metavar="MS", help="The time between rows of a table that has no times.")
]
