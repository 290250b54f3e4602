"""What the `learn_*` functions take as a recording: a file, or an array with its rate."""

import os
from collections.abc import Iterator
from warnings import warn

from numpy.typing import ArrayLike

from unbraid.base.array_layout import blocks_of
from unbraid.base.limits import check_stream
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.reader import AudioReader

Recording = str | os.PathLike[str] | ArrayLike


def rate_of(recording: Recording, sample_rate: float | None) -> int:
    if isinstance(recording, str | os.PathLike):
        with AudioReader(recording) as reader:
            return reader.rate
    if sample_rate is None:
        raise UnbraidError("an array has no rate of its own: pass sample_rate=...")
    return check_stream(sample_rate)


def seconds_of(recording: Recording, rate: int) -> Iterator[Floats]:
    """Blocks of (channels, samples). Whatever is wrong with a file becomes a warning."""
    if not isinstance(recording, str | os.PathLike):
        yield from blocks_of(recording, rate)
        return
    with AudioReader(recording) as reader:
        yield from reader.blocks(rate)
        for warning in reader.warnings:
            warn(f"{reader.path}: {warning}", stacklevel=1)
