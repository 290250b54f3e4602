"""Speech and music: a network says where speech is, and two models learn the recording's music."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.network import Graph
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.separation.networks import features
from unbraid.dsp.separation.networks.masks import MaskNetwork
from unbraid.dsp.separation.speech.loops import Loops
from unbraid.dsp.separation.speech.music import NO_MUSIC, MusicModel
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.stft import Stft

_NO_SPEECH = 10**-4.5  # of the power


@dataclass(frozen=True)
class SpeechPriorSettings:
    forward: Graph
    backward: Graph | None = None
    treble: Graph | None = None  # corrects the mask above 8 kHz
    prompt: bool = False  # whether a frame is answered without waiting 16 ms for the next
    synthesis_ms: features.SynthesisMs = features.FRAME_MS
    patterns: Annotated[int, Within(0, 512)] = 32  # of the FS-HMM's music; 0 leaves it out
    iterations: Annotated[int, Within(1, 200)] = 8
    music_weight: Annotated[float, Within(0, 1)] = 0.75  # of that model against the network's mask
    loop_s: Annotated[float, Within(0, 600)] = 0.0  # how far back music is sought that repeats

    stems = ("speech", "music")
    tracks_pitch = False

    def stft(self, rate: int) -> Stft:
        return features.stft(rate, self.synthesis_ms)

    def start(self, stream: Stream) -> "SpeechPrior":
        return SpeechPrior(self, stream)


class SpeechPrior:
    def __init__(self, settings: SpeechPriorSettings, stream: Stream) -> None:
        self._features = features.SpectralFeatures(stream.channels)
        networks = settings.forward, settings.backward
        self._masks = MaskNetwork(
            *networks, stream.stft.bins, settings.treble, settings.prompt, _has_one_source
        )
        self.lookahead_frames = self._masks.lookahead_frames
        self._unanswered = Queue(np.zeros((stream.channels, 0, features.BINS), np.complex64), 1)
        self._music_models: list[MusicModel | Loops] = []
        if settings.patterns:
            patterns = MusicModel(settings.patterns, settings.iterations, settings.music_weight)
            self._music_models.append(patterns)
        if settings.loop_s:
            self._music_models.append(Loops(settings.loop_s))

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> list[Floats]:
        room, bins = self._unanswered.extend(spectra.shape[1]), spectra.shape[2]
        room[..., :bins], room[..., bins:] = spectra[..., : features.BINS], 0
        self._masks.hear(spectra)
        speech = self._masks.push(self._features.push(spectra), last)
        answered = self._unanswered.pop(len(speech))
        for model in self._music_models:
            model.refine(answered, speech)
        return [np.stack([speech, 1 - speech])]


def _has_one_source(logits: Floats, power: Floats) -> bool:
    """Where the forward network hears a single source, the backward one would change little."""
    speech, whole = 0.5 + 0.5 * np.tanh(0.5 * logits), power.sum()
    no_music = (power * (1 - speech) ** 2).sum() < NO_MUSIC * whole
    return bool(no_music or (power * speech**2).sum() < _NO_SPEECH * whole)
