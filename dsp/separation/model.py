"""What a source model promises, so that any of them can feed the same Wiener stage."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.pitch.model import Contours, Voice
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.stream.stft import Stft


@dataclass(frozen=True)
class Stream:
    """The stream that a source model is started on."""

    stft: Stft
    channels: int
    known: tuple[Voice, ...] = ()
    on_contours: Callable[[Contours], None] | None = None  # for models that track pitch
    turns: tuple[Turn, ...] | None = None
    # A model that knows each channel's share of each source says so for every frame that it
    # answers, as (stems, frames, channels). Zeros stand for a place that is not known.
    on_places: Callable[[Floats], None] | None = None


class SourceModel(Protocol):
    lookahead_frames: int  # the most frames that it ever holds back

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> list[Floats]:
        """Variances (stems, frames, bins) for the oldest frames not yet answered, in runs.

        `spectra` is (channels, frames, bins), one frame or more, and `audio` is the
        (channels, frames × hop) samples that completed them. Only a bin's ratios between stems
        matter, so masks will do as variances. With `last`, every frame that is not silent
        is answered, just as it would have been if silence had followed.

        A run may have a single bin, which stands for all. That spares its frames the transforms.
        """


class SourceModelSettings(Protocol):
    @property
    def stems(self) -> tuple[str, ...]: ...

    @property
    def tracks_pitch(self) -> bool:
        """Whether it takes known voices and reports contours."""

    def stft(self, rate: int) -> Stft: ...

    def start(self, stream: Stream) -> SourceModel: ...
