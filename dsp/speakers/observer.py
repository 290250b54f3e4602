"""Runs the speaker network over a stream."""

from collections.abc import Callable

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph, Network
from unbraid.dsp.speakers import features
from unbraid.dsp.speakers.features import BANDS, SPECTRA_PER_STEP, STEP_RATE
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, unit
from unbraid.dsp.speakers.places import StepPlaces
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.resampler import Resampler

BLOCK_STEPS = 200  # 8 s are answered at a time
_MARGIN_STEPS = 20  # and this much more is heard on each side
_LEVEL_STEPS = 65  # the level is the mean over as long a time as a training example lasts
_NOBODY = -12.0  # the log odds of speech in digital silence
LOOKAHEAD_STEPS = BLOCK_STEPS + _MARGIN_STEPS + 1


class Observer:
    """Gives one set of observations for each whole block. The last is filled up with silence."""

    def __init__(
        self,
        graph: Graph,
        rate: int,
        channels: int,
        on_mono: Callable[[Floats], None] | None = None,
    ) -> None:
        """`on_mono` is given the audio as the network hears it: one channel at 16 kHz."""
        self._downmix, self._resampler = Downmix(rate, channels), Resampler(rate, features.RATE)
        self._network, self._on_mono = Network(graph), on_mono
        self._framer = Framer(features.WINDOW, features.HOP, features.LEAD)
        self._powers = Queue(np.zeros((_MARGIN_STEPS * SPECTRA_PER_STEP, BANDS), np.float32))
        self._placer = StepPlaces(rate, channels) if channels > 1 else None
        self._places = Queue(np.zeros((0, self._placer.features if self._placer else 0), "f4"))
        self._silence = np.zeros((channels, rate // STEP_RATE + 1), np.float32)

    def push(self, block: Floats, last: bool = False) -> list[Observations]:
        mono = self._resampler.push(self._downmix.push(block))
        if self._on_mono:
            self._on_mono(mono)
        self._powers.push(features.mel_power(self._framer.push(mono)))
        if self._placer:
            self._places.push(self._placer.push(block))
        done, span = [], (BLOCK_STEPS + 2 * _MARGIN_STEPS) * SPECTRA_PER_STEP
        while len(self._powers) >= span:
            done.append(self._observe(self._powers.peek(span).reshape(-1, SPECTRA_PER_STEP, BANDS)))
            self._powers.drop(BLOCK_STEPS * SPECTRA_PER_STEP)
        for _ in range(0, LOOKAHEAD_STEPS if last else 0, _MARGIN_STEPS):
            done += self.push(np.tile(self._silence, _MARGIN_STEPS))
        return done

    def _observe(self, power: Floats) -> Observations:
        loudness = features.loudness(power).mean(1)
        level = np.convolve(loudness, np.full(_LEVEL_STEPS, 1 / _LEVEL_STEPS), "same")
        level /= np.convolve(loudness > 0, np.full(_LEVEL_STEPS, 1 / _LEVEL_STEPS), "same") + 1e-9
        spectra = features.relative_log(power, level.astype(np.float32)[:, None, None])
        # Digital silence at the end is not worth the network's time.
        heard = np.flatnonzero(loudness).max(initial=0) + _MARGIN_STEPS
        embeddings, odds = (
            np.pad(result, ((0, len(power) - len(result)), (0, 0)))[_MARGIN_STEPS:-_MARGIN_STEPS]
            for result in self._network.push(spectra[:heard])
        )
        odds[loudness[_MARGIN_STEPS:-_MARGIN_STEPS] == 0] = _NOBODY
        talk = np.asarray((0.5 + 0.5 * np.tanh(odds[:, :1] / 2)) / POOL_STEPS, np.float32)
        places = self._places.pop(BLOCK_STEPS) if self._placer else talk[:, :0]
        pools = BLOCK_STEPS // POOL_STEPS, POOL_STEPS
        embeddings, places = (
            (rows * talk).reshape(*pools, rows.shape[1]).sum(1)
            for rows in (embeddings / np.float32(embeddings.shape[1] ** 0.5), unit(places))
        )
        return Observations(embeddings, places, odds.reshape(*pools, 2))
