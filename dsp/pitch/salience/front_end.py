"""The learned front end: a network rates every pitch, and its best peaks become the candidates."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Flags, Floats, kernel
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

_PEAKS = 4
_DELAY_FRAMES = 2  # as the forward network was trained
_BLOCK_FRAMES, _AHEAD_FRAMES = 150, 20
_EXACT, _NEAR, _DOUBLE = range(3)  # the network's three maps
_FAINTEST = -5.0  # log odds below which a peak is no candidate
_WORTH_HEARING = 0.05  # the salience below which a peak's timbre is not worked out
_SURE = 7.0  # log odds are capped, so that no single frame overrules all the others
_LINGER = 0.35  # the last frame's share in the odds: the labels end a voice slightly early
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

    def start(self, search: Search) -> "Salience":
        return Salience(self, search)


class Salience:
    rate = harmonics.RATE

    def __init__(self, settings: SalienceSettings, search: Search) -> None:
        self._settings, self._search = settings, search
        self._framer, self._spectrum = Framer(harmonics.FRAME, harmonics.HOP), harmonics.Spectrum()
        self._network = TwoWay(
            settings.forward, settings.backward, _DELAY_FRAMES, _BLOCK_FRAMES, _AHEAD_FRAMES
        )
        self._hum = HumFilter(_DELAY_FRAMES + (_AHEAD_FRAMES if settings.backward else 0))
        self._telephone = Telephone()
        self._timbre = settings.timbre and Network(settings.timbre)
        self._last_odds = np.full(len(harmonics.GRID_HZ), _FAINTEST, np.float32)
        self._tables = Queue(np.zeros((0, harmonics.SPECTRAL_ENTRIES), np.float32))
        self._features = np.empty((BATCH_FRAMES, *harmonics.FEATURE_SHAPE), np.float32)
        self.lookahead = self._framer.lookahead + self._network.lookahead_frames * harmonics.HOP

    def push(self, audio: Floats, last: bool) -> Evidence | None:
        frames, parts = self._framer.push(audio), []
        for start in range(0, len(frames), BATCH_FRAMES):
            batch = frames[start : start + BATCH_FRAMES].copy()
            self._telephone.restore(batch)
            sounding = _sounding(batch)
            table, features = self._describe(batch, bool(sounding.any()))
            self._tables.push(table[:, : harmonics.SPECTRAL_ENTRIES])
            ending = last and start + BATCH_FRAMES >= len(frames)
            if len(maps := self._network.push(features, sounding, ending)):
                parts.append(self._evidence(maps))
        return Evidence.join(parts)

    def _describe(self, frames: Floats, any_sound: bool) -> tuple[Floats, Floats]:
        """The table, and the network's features. In digital silence one frame stands for all."""
        table = self._spectrum.table(frames) if any_sound else self._spectrum.silence(len(frames))
        features = harmonics.cell_features(table, self._features)
        if any_sound:
            return table, features
        shape = len(frames), *harmonics.FEATURE_SHAPE
        return table.repeat(len(frames), axis=0), np.broadcast_to(features, shape)

    def _evidence(self, maps: Floats) -> Evidence:
        search, settings = self._search, self._settings
        tables = self._tables.peek(len(maps) + self._hum.ahead)
        f0_hz, odds, unison = _peaks(
            maps, tables, self._last_odds, harmonics.GRID_HZ, search.min_hz, search.max_hz
        )
        self._hum.clear(f0_hz, tables)
        bias = settings.voicing_bias + (search.sensitivity - 0.5) * _SENSITIVITY_ODDS
        likelihood = _likelihood(f0_hz, odds, unison, bias, settings.unison_bias, search.voices)
        salience = _salience(f0_hz, odds)
        timbre = np.zeros((*f0_hz.shape, 0), np.float32)
        if self._timbre:
            frame, peak = np.nonzero(salience > _WORTH_HEARING)
            features = harmonics.timbre_features(tables, frame.astype(np.int32), f0_hz[frame, peak])
            (found,) = self._timbre.push(features)
            timbre = np.zeros((*f0_hz.shape, found.shape[1]), np.float32)
            timbre[frame, peak] = found
        self._tables.drop(len(maps))
        return Evidence(f0_hz, salience, likelihood, timbre)


@kernel
def _sounding(frames: Floats) -> Flags:
    sounding = np.zeros(len(frames), np.bool_)
    for t in range(len(frames)):
        for n in range(frames.shape[1]):
            if frames[t, n]:
                sounding[t] = True
                break
    return sounding


@kernel
def _peaks(
    maps: Floats, tables: Floats, last_odds: Floats, grid_hz: Floats, min_hz: float, max_hz: float
) -> tuple[Floats, ...]:
    """Each frame's candidates: pitch, log odds of a voice, and log odds of a second one there."""
    shape = (len(maps), OFF_GRID + _PEAKS)
    f0_hz, odds = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    unison = np.zeros(shape, np.float32)
    for t in range(len(maps)):
        f0_hz[t, 1], odds[t, OFF_GRID:] = AWAY, _FAINTEST
        frame, exact = maps[t], maps[t, :, _EXACT]
        loudness = _ODDS_PER_DB * (_TYPICAL_DB - harmonics.below_loudest_db(tables[t]))
        for k in range(1, len(grid_hz) - 1):
            if frame[k, _NEAR] <= _FAINTEST:
                continue
            highest, lingering = exact[k], _FAINTEST
            for beside in range(max(k - 2, 0), min(k + 3, len(grid_hz))):
                highest, lingering = max(highest, exact[beside]), max(lingering, last_odds[beside])
            near = frame[k, _NEAR] + _LINGER * (lingering - frame[k, _NEAR]) + loudness
            if exact[k] < highest or near <= odds[t, -1]:
                continue
            # The map is trained to be a Gaussian, so its logarithm is a parabola.
            below, above = _log_chance(exact[k - 1]), _log_chance(exact[k + 1])
            shift = 0.5 * (below - above) / min(below - 2 * _log_chance(exact[k]) + above, -1e-6)
            hz = grid_hz[k] * 2 ** (shift / harmonics.BINS_PER_OCTAVE)
            if not min_hz * 0.99 <= hz <= max_hz * 1.01:
                continue
            slot = shape[1] - 1
            while slot > OFF_GRID and odds[t, slot - 1] < near:
                for column in (f0_hz, odds, unison):
                    column[t, slot] = column[t, slot - 1]
                slot -= 1
            f0_hz[t, slot], odds[t, slot] = min(max(hz, min_hz), max_hz), near
            unison[t, slot] = frame[k, _DOUBLE]
        for k in range(len(grid_hz)):
            last_odds[k] = frame[k, _NEAR]
    return f0_hz, odds, unison


@kernel
def _log_chance(odds: float) -> float:
    return float(-np.log1p(np.exp(-odds)))


@kernel
def _salience(f0_hz: Floats, odds: Floats) -> Floats:
    salience = np.zeros(odds.shape, np.float32)
    for t, k in np.ndindex(odds.shape):
        if f0_hz[t, k] > 0:
            salience[t, k] = 1 / (1 + np.exp(-odds[t, k]))
    return salience


@kernel
def _likelihood(
    f0_hz: Floats, odds: Floats, unison: Floats, bias: float, unison_bias: float, voices: int
) -> Floats:
    """Peaks are taken as independent, so a pair's log likelihood is the sum of their log odds."""
    frames, candidates = f0_hz.shape
    out = np.empty((frames, candidates, candidates if voices == 2 else 1), np.float32)
    own = np.zeros(candidates, np.float32)
    for t in range(frames):
        for i in range(OFF_GRID, candidates):
            own[i] = min(odds[t, i], _SURE) + bias if f0_hz[t, i] > 0 else IMPOSSIBLE
        for i in range(candidates):
            for j in range(out.shape[2]):
                shared = i == j >= OFF_GRID
                out[t, i, j] = own[i] + (unison[t, i] + unison_bias if shared else own[j])
    return out
