"""What a preset says of the diariser."""

from dataclasses import dataclass
from typing import Annotated

from unbraid.dsp.network import Graph
from unbraid.dsp.settings import Within


@dataclass(frozen=True)
class DiariserSettings:
    network: Graph | None = None  # by default the shipped one
    segmentation: bool = True  # whether pyannote's model is used beside it
    same_voice: Annotated[float, Within(0, 1)] = 0.64  # clusters more alike than this are merged
