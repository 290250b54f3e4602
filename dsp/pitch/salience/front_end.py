"""The learned front end: a network rates every pitch, and its best peaks become the candidates."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats, kernel
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.network import Graph, Network
from unbraid.dsp.pitch.model import AWAY, Evidence, Search
from unbraid.dsp.pitch.salience import harmonics
from unbraid.dsp.pitch.salience.hum import HumFilter
from unbraid.dsp.pitch.salience.telephone import Telephone
from unbraid.dsp.pitch.transitions import IMPOSSIBLE, OFF_GRID
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.two_way import BATCH_FRAMES, TwoWay

DELAY_KEY = "delay_frames"  # in a forward network's metadata: how far it looks ahead

_USUAL_DELAY_FRAMES = 2  # of a network that does not say, and of every backward network's partner
_PEAKS = 4
_BLOCK_FRAMES, _AHEAD_FRAMES = 150, 20
_EXACT, _NEAR, _DOUBLE = range(3)  # the network's three maps
_FAINTEST = -5.0  # log odds below which a peak is no candidate
_WORTH_HEARING = 0.15  # the salience below which a peak's timbre is not worked out
_LIKELY, _VOICE_BINS = -2.0, 9  # one voice puts at most so many pitches above those log odds
_SURE = 7.0  # log odds are capped, so that no single frame overrules all the others
_ODDS_PER_DB = 0.07  # a faint periodic sound is more often an echo or a hum than a voice
_TYPICAL_DB = 10.0  # below the recent loudest frame
_SENSITIVITY_ODDS = 8.0  # from one end of `sensitivity` to the other


@dataclass(frozen=True)
class SalienceSettings:
    forward: Graph
    backward: Graph | None = None  # looks 1.7 s ahead
    timbre: Graph | None = None  # describes each peak's voice, for the lanes
    voicing_bias: Annotated[float, Within(-10, 10)] = 0.0  # log odds added to every peak
    unison_bias: Annotated[float, Within(-20, 10)] = 0.0  # and to two voices on one peak
    # The last frame's share in each frame's odds, as the labels end a voice slightly early.
    linger: Annotated[float, Within(0, 0.9)] = 0.35
    # The backward network is left out where a smaller share of the voiced frames has two voices.
    least_overlap: Annotated[float, Within(0, 1)] = 0.0

    def __post_init__(self) -> None:
        if self.backward and _delay_frames(self.forward) != _USUAL_DELAY_FRAMES:
            raise UnbraidError(
                f"{self.forward.name} is for live use and takes no front_end.backward: "
                'set front_end.forward = "salience-forward.onnx"'
            )

    def start(self, search: Search) -> "Salience":
        return Salience(self, search)


class Salience:
    rate = harmonics.RATE

    def __init__(self, settings: SalienceSettings, search: Search) -> None:
        self._settings, self._search = settings, search
        self._framer, self._spectrum = Framer(harmonics.FRAME, harmonics.HOP), harmonics.Spectrum()
        delay = _delay_frames(settings.forward)
        timing = delay, _BLOCK_FRAMES, _AHEAD_FRAMES
        self._network = TwoWay(settings.forward, settings.backward, *timing, 1, self._is_settled)
        self._hum = HumFilter(delay + (_AHEAD_FRAMES if settings.backward else 0))
        self._telephone = Telephone()
        self._timbre = settings.timbre and Network(settings.timbre)
        self._last_odds = np.full(len(harmonics.GRID_HZ), _FAINTEST, np.float32)
        self._tables = Queue(np.zeros((0, harmonics.SPECTRAL_ENTRIES), np.float32))
        self._features = np.empty((BATCH_FRAMES, *harmonics.FEATURE_SHAPE), np.float32)
        self.lookahead = self._framer.lookahead + self._network.lookahead_frames * harmonics.HOP

    def push(self, audio: Floats, last: bool) -> Evidence | None:
        frames, parts = self._framer.push(audio), []
        sounding = (frames != 0).any(1)
        changes = np.flatnonzero(sounding[1:] != sounding[:-1]) + 1
        edges = sorted({*range(0, len(frames), BATCH_FRAMES), *changes.tolist(), len(frames)})
        for start, stop in itertools.pairwise(edges):
            table, features = self._describe(frames[start:stop], sounding[start])
            self._tables.push(table[:, : harmonics.SPECTRAL_ENTRIES])
            ending = last and stop == len(frames)
            if len(maps := self._network.push(features, sounding[start:stop], ending)):
                parts.append(self._evidence(maps))
        return Evidence.join(parts)

    def _is_settled(self, maps: Floats, _: Floats) -> bool:
        """The backward network helps where two voices meet, and hardly at all with one."""
        pitches = np.count_nonzero(maps[..., _NEAR] > _LIKELY, axis=1)
        overlap = np.count_nonzero(pitches > _VOICE_BINS)
        return bool(overlap < self._settings.least_overlap * max(int(np.count_nonzero(pitches)), 1))

    def _describe(self, frames: Floats, sounding: bool) -> tuple[Floats, Floats]:
        """The table, and the network's features. In digital silence one frame stands for all."""
        if sounding:
            self._telephone.restore(frames := frames.copy())
            table = self._spectrum.table(frames)
            return table, harmonics.cell_features(table, self._features)
        table, shape = self._spectrum.silence(len(frames)), (len(frames), *harmonics.FEATURE_SHAPE)
        return table.repeat(len(frames), 0), np.broadcast_to(harmonics.cell_features(table), shape)

    def _evidence(self, maps: Floats) -> Evidence:
        search, settings = self._search, self._settings
        tables = self._tables.peek(len(maps) + self._hum.ahead)
        loudness = _ODDS_PER_DB * (_TYPICAL_DB - harmonics.below_loudest_db(tables))
        f0_hz, odds, unison = peaks = np.zeros((3, len(maps), OFF_GRID + _PEAKS), np.float32)
        f0_hz[:, 1], odds[:, OFF_GRID:] = AWAY, _FAINTEST
        range_hz = search.min_hz, search.max_hz
        _find_peaks(maps, loudness, self._last_odds, float(settings.linger), *range_hz, peaks)
        self._hum.clear(f0_hz, tables)
        bias = settings.voicing_bias + (search.sensitivity - 0.5) * _SENSITIVITY_ODDS
        unison += settings.unison_bias
        biased = (np.minimum(odds, _SURE) + bias).astype(np.float32)
        likelihood = _likelihood(f0_hz, biased, unison, search.voices)
        salience = (f0_hz > 0) / (1 + np.exp(-odds))
        timbre = np.zeros((*f0_hz.shape, 0), np.float32)
        if self._timbre:
            frame, peak = np.nonzero(salience > _WORTH_HEARING)
            features = harmonics.timbre_features(tables, frame.astype(np.int32), f0_hz[frame, peak])
            (found,) = self._timbre.push(features)
            timbre = np.zeros((*f0_hz.shape, found.shape[1]), np.float32)
            timbre[frame, peak] = found
        self._tables.drop(len(maps))
        return Evidence(f0_hz, salience, likelihood, timbre)


def _delay_frames(forward: Graph) -> int:
    stated = forward.session.get_modelmeta().custom_metadata_map.get(DELAY_KEY)
    return _USUAL_DELAY_FRAMES if stated is None else int(stated)


@kernel
def _find_peaks(
    maps: Floats,
    loudness: Floats,
    last_odds: Floats,
    linger: float,
    min_hz: float,
    max_hz: float,
    peaks: Floats,
) -> None:
    """Sorts each frame's best into `peaks`: pitch, log odds of a voice, and of a second one."""
    for t in range(len(maps)):
        frame = maps[t]
        for k in range(1, len(frame) - 1):
            if frame[k, _NEAR] <= _FAINTEST:
                continue
            highest, lingering = frame[k, _EXACT], np.float32(_FAINTEST)
            for beside in range(max(k - 2, 0), min(k + 3, len(frame))):
                highest = max(highest, frame[beside, _EXACT])
                lingering = max(lingering, last_odds[beside])
            near = frame[k, _NEAR] + linger * (lingering - frame[k, _NEAR]) + loudness[t]
            if frame[k, _EXACT] < highest or near <= peaks[1, t, -1]:
                continue
            # The map is trained to be a Gaussian, so its logarithm is a parabola.
            below, above = _log_chance(frame[k - 1, _EXACT]), _log_chance(frame[k + 1, _EXACT])
            shift = 0.5 * (below - above) / min(below - 2 * _log_chance(highest) + above, -1e-6)
            hz = harmonics.GRID_HZ[k] * 2.0 ** (shift / harmonics.BINS_PER_OCTAVE)
            if not min_hz * 0.99 <= hz <= max_hz * 1.01:
                continue
            slot = peaks.shape[2] - 1
            while slot > OFF_GRID and peaks[1, t, slot - 1] < near:
                for row in range(len(peaks)):
                    peaks[row, t, slot] = peaks[row, t, slot - 1]
                slot -= 1
            peaks[0, t, slot], peaks[1, t, slot] = min(max(hz, min_hz), max_hz), near
            peaks[2, t, slot] = frame[k, _DOUBLE]
        for k in range(len(frame)):
            last_odds[k] = frame[k, _NEAR]


@kernel
def _log_chance(odds: float) -> float:
    return np.float64(-math.log1p(math.exp(-odds)))


def _likelihood(f0_hz: Floats, odds: Floats, unison: Floats, voices: int) -> Floats:
    """Peaks are taken as independent, so a pair's log likelihood is the sum of their log odds."""
    own = np.where(f0_hz > 0, odds, IMPOSSIBLE)
    own[:, :OFF_GRID] = 0
    if voices != 2:
        return own[:, :, None]
    pairs, peaks = own[:, :, None] + own[:, None], np.arange(OFF_GRID, own.shape[1])
    pairs[:, peaks, peaks] = (own + unison)[:, OFF_GRID:]
    return np.asarray(pairs)
