"""The FS-HMM separator for files: the paper's section 4.2, on one window after another."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.separation.fshmm.estimators import ALGORITHMS
from unbraid.dsp.separation.fshmm.model import FsHmm
from unbraid.dsp.separation.fshmm.size import MOST_WORKING_BYTES, bytes_per_frame
from unbraid.dsp.separation.fshmm.sources import MixtureSettings, jittered
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.queue import Queue

_OVERLAP = 1 / 8  # of a window; the masks of neighbours are cross-faded there
_RENEWAL = 0.3  # of a carried pattern: multiplicative updates cannot bring back what is near zero


@dataclass(frozen=True)
class WindowedSettings(MixtureSettings):
    algorithm: Literal["em-mu", "em"] = "em-mu"
    iterations: Annotated[int, Within(1, 1000)] = 100
    # Given longer, an adapting source goes on to learn the sound of the others.
    adapt_iterations: Annotated[int, Within(1, 1000)] | None = None
    window_s: Annotated[float, Within(1, 60)] = 16.0

    def __post_init__(self) -> None:
        super().__post_init__()
        needed = self.window_frames * bytes_per_frame(self.sizes, self.algorithm == "em")
        if needed > MOST_WORKING_BYTES:
            raise UnbraidError(
                f"a window of this model needs {needed >> 20:,} MB, over the limit of "
                f"{MOST_WORKING_BYTES >> 20}: shorten window_s, or use fewer states"
            )

    @property
    def window_frames(self) -> int:
        return round(self.window_s * 2000 / self.frame_ms)

    def start(self, stream: Stream) -> "Windowed":
        return Windowed(self, stream)


class Windowed:
    """Fits the model to each window, starting from what it learned in the one before.

    Digital silence is left out of every fit, so ending a stream is the same as feeding it silence.
    """

    def __init__(self, settings: WindowedSettings, stream: Stream) -> None:
        self._settings, self._bands = settings, settings.bands(stream.stft)
        self._window = settings.window_frames
        self._step = self._window - round(self._window * _OVERLAP)
        self._rng = np.random.default_rng(settings.seed)
        self._model: FsHmm | None = None
        self._past = np.zeros((0, len(self._bands.hz)), np.float32)  # the sound last answered
        self._waiting = Queue(self._past)
        self._nothing = np.zeros((len(settings.stems), *self._past.shape), np.float32)
        self._tail = self._nothing  # the last window's masks for the first frames that wait
        self.lookahead_frames = self._window - 1

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> list[Floats]:
        self._waiting.push(self._bands.power(spectra)[0])
        answers = [self._nothing]
        while len(self._waiting) >= (1 if last else self._window):
            masks = self._masks(self._waiting.peek(self._window))
            answers.append(masks[:, : self._step])
            self._tail, answered = masks[:, self._step :], self._waiting.pop(self._step)
            self._past = answered[answered.any(1)]
        return [self._bands.spread(np.concatenate(answers, 1))]

    def _masks(self, frames: Floats) -> Floats:
        """(stems, frames, bands), for one window."""
        masks = np.zeros((len(self._tail), *frames.shape), np.float32)
        audible, overlap = frames.sum(1) > 0, self._tail.shape[1]
        if not audible[overlap:].any():  # nothing new
            masks[:, :overlap] = self._tail
            return masks
        # With too little to go on, an adapting source would take on the sound of the others.
        wanted = self._window // 2 - int(audible.sum())
        context = self._past[-wanted:] if wanted > 0 else self._past[:0]
        masks[:, audible] = self._fit(np.concatenate([context, frames[audible]]))[:, len(context) :]
        leaving = np.linspace(1, 0, overlap + 2, dtype=np.float32)[1:-1, None]
        masks[:, :overlap] += leaving * (self._tail - masks[:, :overlap])
        return masks

    def _fit(self, frames: Floats) -> Floats:
        settings, power = self._settings, frames + self._settings.floor
        model = self._carried(settings.mixture(self._bands, power.mean(0), self._rng))
        gains = jittered(settings.even_gains(), (len(power), len(model.patterns)), self._rng)
        for done in range(settings.iterations):
            if done == settings.adapt_iterations:
                model.free["patterns"][:] = False
            ALGORITHMS[settings.algorithm](model, power, gains)
        return model.masks(power, gains)

    def _carried(self, fresh: FsHmm) -> FsHmm:
        """`fresh`, moved most of the way to what the last window learned."""
        if old := self._model:
            fresh.patterns += (1 - _RENEWAL) * (old.unit_patterns() - fresh.patterns)
            fresh.transitions += (1 - _RENEWAL) * (old.transitions - fresh.transitions)
        self._model = fresh
        return fresh
