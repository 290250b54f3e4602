"""The FS-HMM separator for live streams."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.separation.fshmm.filtering import GUESS_FRAMES, Filter, typical_spectrum
from unbraid.dsp.separation.fshmm.sources import MixtureSettings
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.settings import Within

_LEARNED_FRAMES = 10.0  # how many frames a learned pattern that adapts is worth at the start


@dataclass(frozen=True)
class OnlineSettings(MixtureSettings):
    iterations: Annotated[int, Within(1, 200)] = 10
    memory_s: Annotated[float, Within(0.05, 600)] = 0.5

    def start(self, stream: Stream) -> "Online":
        return Online(self, stream)


class Online:
    lookahead_frames = 0

    def __init__(self, settings: OnlineSettings, stream: Stream) -> None:
        self._bands, rng = settings.bands(stream.stft), np.random.default_rng(settings.seed)
        model = settings.mixture(self._bands, typical_spectrum(self._bands.hz), rng)
        worth = np.array([_LEARNED_FRAMES if s.model else GUESS_FRAMES for s in settings.sources])
        memory_frames = settings.memory_s * 2000 / settings.frame_ms
        self._filter = Filter(
            model, settings.even_gains(), worth[model.sources], settings.iterations, memory_frames
        )

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> list[Floats]:
        return [self._bands.spread(self._filter.push(self._bands.power(spectra)[0]))]
