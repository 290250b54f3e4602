"""What the exports read of `Tracks`. They cannot import that class, since its `save` calls them."""

from typing import Protocol

from unbraid.base.parameters import Value
from unbraid.dsp.arrays import Doubles, Floats
from unbraid.tracks.transcription import Transcription


class Exportable(Protocol):
    @property
    def time_s(self) -> Doubles: ...

    @property
    def f0_hz(self) -> Floats: ...

    @property
    def confidence(self) -> Floats: ...

    @property
    def level_db(self) -> Floats: ...

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def settings(self) -> dict[str, Value]: ...

    def transcription(self) -> Transcription: ...
