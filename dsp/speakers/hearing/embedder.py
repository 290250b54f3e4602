"""Runs the speaker network, on one block or over a stream."""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph, Network
from unbraid.dsp.speakers.hearing import features
from unbraid.dsp.speakers.hearing.features import BANDS, SPECTRA_PER_STEP, STEP_RATE
from unbraid.dsp.speakers.observations import NOBODY_ODDS, POOL_STEPS, Observations
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.resampler import Resampler

BLOCK_STEPS = 200  # 8 s are answered at a time
MARGIN_STEPS = 20  # and this much more is heard on each side
LOOKAHEAD_STEPS = BLOCK_STEPS + MARGIN_STEPS + 1


def observe(graph: Graph, power: Floats, places: Floats) -> Observations:
    """`power` has the mel spectra of a block and its margins. `places` start with the block."""
    sounding = power.sum((1, 2)) > 0
    spectra = features.relative_log(power, features.levels(power)[:, None, None])
    heard = np.flatnonzero(sounding).max(initial=0) + MARGIN_STEPS  # the rest is digital silence
    embeddings, odds = (
        np.pad(result, ((0, len(power) - len(result)), (0, 0)))[MARGIN_STEPS:-MARGIN_STEPS]
        for result in Network(graph).push(spectra[:heard])
    )
    odds[~sounding[MARGIN_STEPS:-MARGIN_STEPS]] = NOBODY_ODDS
    pools = BLOCK_STEPS // POOL_STEPS, POOL_STEPS
    embeddings, places = (
        rows.reshape(*pools, rows.shape[1]).mean(1)
        for rows in (embeddings / np.float32(embeddings.shape[1] ** 0.5), places[:BLOCK_STEPS])
    )
    return Observations(embeddings, places, odds.reshape(*pools, -1))


class Embedder:
    """Gives one set of observations for each whole block. The last is filled up with silence."""

    def __init__(self, graph: Graph, rate: int, channels: int) -> None:
        self._downmix, self._resampler = Downmix(rate, channels), Resampler(rate, features.RATE)
        self._graph, self._framer = graph, Framer(features.WINDOW, features.HOP, features.LEAD)
        self._powers = Queue(np.zeros((MARGIN_STEPS * SPECTRA_PER_STEP, BANDS), np.float32))
        self._silence = np.zeros((channels, rate // STEP_RATE + 1), np.float32)

    def push(self, block: Floats, last: bool = False) -> list[Observations]:
        mono = self._resampler.push(self._downmix.push(block))
        self._powers.push(features.mel_power(self._framer.push(mono)))
        done, span = [], (BLOCK_STEPS + 2 * MARGIN_STEPS) * SPECTRA_PER_STEP
        while len(self._powers) >= span:
            power = self._powers.peek(span).reshape(-1, SPECTRA_PER_STEP, BANDS)
            heard = observe(self._graph, power, np.zeros((BLOCK_STEPS, 0), np.float32))
            done.append(heard.in_talk())
            self._powers.drop(BLOCK_STEPS * SPECTRA_PER_STEP)
        for _ in range(0, LOOKAHEAD_STEPS if last else 0, MARGIN_STEPS):
            done += self.push(np.tile(self._silence, MARGIN_STEPS))
        return done
