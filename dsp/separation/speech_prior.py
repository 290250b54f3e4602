"""Speech and music: a network says where speech is, and a music model adapts to the recording."""

from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.network import Graph
from unbraid.dsp.separation import features
from unbraid.dsp.separation.masks import MaskNetwork
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.stream.stft import Stft


@dataclass(frozen=True)
class SpeechPriorSettings:
    forward: Graph
    backward: Graph | None = None

    stems = ("speech", "music")
    tracks_pitch = False

    def stft(self, rate: int) -> Stft:
        return Stft.near(rate, features.HOP_S, features.OVERLAP)

    def start(self, stream: Stream) -> "SpeechPrior":
        return SpeechPrior(self, stream)


class SpeechPrior:
    def __init__(self, settings: SpeechPriorSettings, stream: Stream) -> None:
        self._features = features.SpectralFeatures(stream.channels)
        self._masks = MaskNetwork(settings.forward, settings.backward, stream.stft.bins)
        self.lookahead_frames = self._masks.lookahead_frames

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> Floats:
        mask = self._masks.push(self._features.push(spectra), spectra.any((0, 2)), last)
        return np.stack([mask, 1 - mask])
