"""What a mix is made from, besides its stems. The command line reads this, so it loads no numpy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MixSettings:
    """The steps of a mix. As they stand here all are off, and the stems are only added up."""

    level: bool = False
    duck: bool = False
    duck_lu: float = 22.0  # how far the background is to lie under the talk
    room_tone: bool = False
    normalise: bool = False
    loudness_lufs: float = -16.0
    peak_db: float = -1.0  # dBTP

    @property
    def needs_levels(self) -> bool:
        return self.level or self.duck or self.room_tone or self.normalise


@dataclass(frozen=True)
class RangeGain:
    """One stem is turned up or down for a while. At −100 dB it is muted."""

    stem: str
    start_s: float
    end_s: float
    gain_db: float


@dataclass(frozen=True)
class Redaction:
    """Nothing of any stem is heard for a while."""

    start_s: float
    end_s: float
    bleep: bool = False
