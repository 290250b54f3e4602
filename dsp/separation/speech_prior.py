"""Speech and music: a network says where speech is, and a music model adapts to the recording."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Flags, Floats, Spectra, kernel, power_of
from unbraid.dsp.network import Graph
from unbraid.dsp.separation import features
from unbraid.dsp.separation.masks import BLOCK_FRAMES, MaskNetwork
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.separation.music import MusicModel
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.stft import Stft

_MUSIC_BINS = 128  # up to 2.7 kHz, where notes have partials of their own to learn
_LIVE_BLOCK_FRAMES = 50
_MEMORY_FRAMES = 550  # 9 s
_MOST_EXCESS = np.float32(10)  # the music is at most this many times the network's guess


@dataclass(frozen=True)
class SpeechPriorSettings:
    forward: Graph
    backward: Graph | None = None
    patterns: Annotated[int, Within(0, 512)] = 32  # of the music model; 0 is the network alone
    iterations: Annotated[int, Within(1, 200)] = 8
    music_weight: Annotated[float, Within(0, 1)] = 0.75  # of that model against the network's mask

    stems = ("speech", "music")
    tracks_pitch = False

    def stft(self, rate: int) -> Stft:
        return Stft.near(rate, features.HOP_S, features.OVERLAP)

    def start(self, stream: Stream) -> "SpeechPrior":
        return SpeechPrior(self, stream)


class SpeechPrior:
    """For files the music is learned from each block itself; live, from the blocks before it."""

    def __init__(self, settings: SpeechPriorSettings, stream: Stream) -> None:
        self._settings, self._live = settings, settings.backward is None
        self._features = features.SpectralFeatures(stream.channels)
        self._masks = MaskNetwork(settings.forward, settings.backward, stream.stft.bins)
        self.lookahead_frames = self._masks.lookahead_frames
        self._block = _LIVE_BLOCK_FRAMES if self._live else BLOCK_FRAMES
        memory = np.exp(-self._block / _MEMORY_FRAMES)
        self._music = MusicModel(settings.patterns, _MUSIC_BINS, settings.iterations, memory)
        self._magnitudes = Queue(np.zeros((0, _MUSIC_BINS), np.float32))
        self._unlearned = Queue(np.zeros((2, 0, _MUSIC_BINS), np.float32), axis=1)

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> Floats:
        self._masks.hear(spectra)
        speech = self._masks.push(self._features.push(spectra), last)
        if self._settings.patterns:
            self._magnitudes.push(_magnitudes(spectra))
            start = 0
            while start < len(speech):
                stop = start + self._block - len(self._unlearned)
                self._join_music(speech[start:stop])
                start = stop
        return np.stack([speech, 1 - speech])

    def _join_music(self, speech: Floats) -> None:
        """Moves the network's mask, in place, towards the Wiener mask of the two variances."""
        magnitudes = self._magnitudes.pop(len(speech))
        share, heard = 1 - speech[:, :_MUSIC_BINS], np.asarray(magnitudes.any(1))
        if heard.any() and (self._music.trained or not self._live):
            fit = self._music.explain if self._live else self._music.learn
            music = fit(magnitudes[heard], share[heard])
            _blend(magnitudes, music, heard, self._settings.music_weight, speech)
        if self._live:
            room = self._unlearned.extend(len(speech))
            room[0], room[1] = magnitudes, share
        if len(self._unlearned) == self._block:
            frames = self._unlearned.pop(self._block)
            if (heard := frames[0].any(1)).any():
                self._music.learn(*frames[:, heard])


@kernel
def _magnitudes(spectra: Spectra) -> Floats:
    """Of all channels together."""
    powers = np.zeros((spectra.shape[1], _MUSIC_BINS), np.float32)
    for c in range(len(spectra)):
        for t in range(len(powers)):
            for k in range(_MUSIC_BINS):
                powers[t, k] += power_of(spectra[c, t, k])
    return np.sqrt(powers)


@kernel
def _blend(magnitudes: Floats, music: Floats, heard: Flags, weight: float, speech: Floats) -> None:
    """`music` has only the frames that are `heard`."""
    one, tiny, row = np.float32(1), np.float32(1e-30), -1
    for t in range(len(heard)):
        row += heard[t]
        for k in range(_MUSIC_BINS if heard[t] else 0):
            mask = speech[t, k]
            rival = min(music[row, k] / (magnitudes[t, k] + tiny), _MOST_EXCESS * (one - mask))
            wiener = mask * mask / (mask * mask + rival * rival + tiny)
            speech[t, k] = mask + np.float32(weight) * (wiener - mask)
