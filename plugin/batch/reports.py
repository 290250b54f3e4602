"""What a batch tells its caller."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Status = Literal["done", "skipped", "planned", "failed", "cancelled"]


@dataclass(frozen=True)
class Result:
    """What became of one input. It is "skipped" if it was done already."""

    input: Path
    status: Status
    outputs: tuple[Path, ...] = ()  # all its files, old and new; in a dry run, those to be written
    warnings: tuple[str, ...] = ()
    error: str | None = None
    remarks: tuple[str, ...] = ()  # what was found or used, such as the key or the file of turns
    facts: Mapping[str, object] = field(default_factory=dict, hash=False)  # the same, as JSON


@dataclass(frozen=True)
class Progress:
    """Where a batch stands."""

    input: Path  # the file that has just moved on
    input_fraction: float
    fraction: float  # of all the work, weighing the files by their size
    finished: int
    total: int
    compiling: bool = False  # a first run, which has to compile its kernels
