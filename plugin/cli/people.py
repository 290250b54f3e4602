"""The options of `mix`, `stems` and `pitch` that are about who talks."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from unbraid.files.hub import FOLDER_VARIABLE


def _number(help: str) -> Any:
    return Option(metavar="N", help=help)


@dataclass(frozen=True)
class People:
    voices: Annotated[
        list[Path] | None,
        Option(
            "--voice",
            metavar="FILE",
            help="A model from `learn voice`; may be repeated. The first is voice 1.",
        ),
    ] = None
    speakers: Annotated[
        int | None, _number("How many people talk, from 1 to 8. For --preset speakers.")
    ] = None
    min_speakers: Annotated[int | None, _number("At least this many people talk.")] = None
    max_speakers: Annotated[int | None, _number("At most this many people talk.")] = None
    rttm: Annotated[bool, Option("--turns", help="Also write who spoke when, as RTTM.")] = False
    textgrid: Annotated[
        bool, Option("--textgrid", help="Also write the turns as a Praat TextGrid.")
    ] = False
    labels: Annotated[bool, Option("--labels", help="Also write the turns as Audacity labels.")] = (
        False
    )
    eaf: Annotated[bool, Option("--eaf", help="Also write the turns for ELAN.")] = False
    from_turns: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Take who spoke when from RTTM, a TextGrid, ELAN, labels, a table or a "
            "transcript, or from a folder of them that mirrors the inputs.",
        ),
    ] = None
    speaker_model: Annotated[
        Path | None,
        Option(
            metavar="PATH",
            help="Tell people apart by this WeSpeaker or 3D-Speaker ONNX model, or the one in "
            "this folder.",
        ),
    ] = None
    models: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Take the hub's models from here; `none` does without."),
    ] = None

    def __post_init__(self) -> None:
        if self.models:  # workers inherit it
            os.environ[FOLDER_VARIABLE] = str(self.models)

    @property
    def formats(self) -> list[str]:
        """Those in which to write the turns."""
        return [name for name in ("rttm", "textgrid", "labels", "eaf") if getattr(self, name)]

    @property
    def search(self) -> dict[str, Any]:
        """A job's arguments for finding the speakers."""
        names = "speakers", "min_speakers", "max_speakers", "from_turns", "speaker_model"
        return {name: getattr(self, name) for name in names}
