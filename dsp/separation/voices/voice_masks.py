"""Speaker from speaker: the FHMM's pitch tracks tell a network which harmonics are whose.

The network is also told what each speaker sounds like. It carries each voice's sound from its
voiced frames to the consonants beside them.
"""

import math
from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.lanes.turn_lanes import TurnLanesSettings
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE, Contours, Owners, Search
from unbraid.dsp.pitch.tracker import Tracker, TrackerSettings
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.separation.networks import features
from unbraid.dsp.separation.networks.masks import MaskNetwork
from unbraid.dsp.separation.voices import cues
from unbraid.dsp.separation.voices.overlaps import OverlapGate
from unbraid.dsp.separation.voices.routing import Router
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.stft import Stft


@dataclass(frozen=True)
class VoicesSettings:
    pitch: TrackerSettings
    forward: Graph
    backward: Graph | None = None
    synthesis_ms: features.SynthesisMs = features.FRAME_MS

    tracks_pitch = True

    def __post_init__(self) -> None:
        if self.pitch.chains != 2:
            raise UnbraidError("model.pitch must name a pitch preset for two voices or more")

    @property
    def stems(self) -> tuple[str, ...]:
        voices = tuple(f"voice{k + 1}" for k in range(self.pitch.voices))
        return (*voices, "background") if self.pitch.finds_speakers else voices

    def stft(self, rate: int) -> Stft:
        return features.stft(rate, self.synthesis_ms)

    def start(self, stream: Stream) -> "Voices":
        return Voices(self, stream)


class Voices:
    def __init__(self, settings: VoicesSettings, stream: Stream) -> None:
        self._stft = stft = stream.stft
        self._on_contours = stream.on_contours
        search = Search(2, stream.known, turns=stream.turns)
        self._cues = cues.Cues(settings.pitch.voices, stream.known)
        self._tracker = Tracker(settings.pitch, search, stft.rate, stream.channels, self._cues.hear)
        self._gate, self._reporter, lanes = None, None, settings.pitch.lanes
        if isinstance(lanes, TurnLanesSettings) and stream.turns is not None:
            self._gate = OverlapGate(stream.turns, lanes.margin_ms / 1000, stft.rate)
            if stream.on_contours:  # tracked apart, so that asking for them changes no stem
                self._reporter = Tracker(settings.pitch, search, stft.rate, stream.channels)
        self._router = Router(settings.pitch, stream)
        self._features = features.SpectralFeatures(stream.channels)
        self._masks = MaskNetwork(settings.forward, settings.backward, stft.bins)
        self._waiting = Queue(np.zeros((0, features.LINES, features.FEATURES), np.float32))
        self._tracked = Queue(np.zeros((0, cues.CUES), np.float32))
        # A network that was trained with the recipe of release 0.1.0 takes the pitch alone.
        by_pitch = settings.forward.frame_shape[-1:] == (cues.PITCH_FEATURES,)
        self._taken = cues.PITCH_FEATURES if by_pitch else cues.CUED_FEATURES
        self._overlapped = Queue(np.zeros((0, 1), np.float32))  # above 0 where both chains are held
        self._rests = settings.pitch.finds_speakers
        self._first_pitch = self._next_frame = 0
        # A frame goes in with the comb of the one before it, whose centre is this far back.
        self._early = features.COMB_EARLY_S * stft.rate
        age = stft.size / 2 + stft.hop + self._early
        needed = self._tracker.latency + stft.rate / FRAME_RATE  # to the next pitch frame
        self._wait_frames = max(math.ceil((needed - age) / stft.hop), 0)
        self.lookahead_frames = self._wait_frames + self._masks.lookahead_frames

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> list[Floats]:
        contours, owners = self._track(audio, last)
        self._tracked.push(self._cues.of(contours, owners))
        if self._rests:
            self._overlapped.push(owners["presence"].min(1, keepdims=True))
        self._waiting.push(self._features.push(spectra))
        self._masks.hear(spectra)
        described = self._waiting.pop(max(len(self._waiting) - (not last) * self._wait_frames, 0))
        frames = np.arange(self._next_frame - 1, self._next_frame + len(described))  # and the next
        self._next_frame += len(described)
        centres = self._stft.centre(0) - self._early + frames * self._stft.hop
        positions = centres * FRAME_RATE / self._stft.rate - self._first_pitch
        tracked = cues.cues_at(self._tracked.peek(), positions[:-1])
        needed = None
        if self._rests:
            needed = features.pitch_at(self._overlapped.peek(), positions[:-1])[:, 0] > 0
        used = max(min(int(positions[-1]), len(self._tracked) - 1), 0)
        self._tracked.drop(used)
        self._overlapped.drop(used)
        self._first_pitch += used
        described = cues.with_cues(described, tracked, self._stft.bin_hz)[..., : self._taken]
        return self._router.push(self._masks.push(described, last, needed), owners)

    def _track(self, audio: Floats, last: bool) -> tuple[Contours, Owners]:
        chains = self._tracker.follow(self._gate.push(audio) if self._gate else audio, last)
        if self._on_contours and self._reporter:
            self._on_contours(self._reporter.push(audio, last))
        elif self._on_contours:
            self._on_contours(self._tracker.by_voice(*chains))
        return chains
