"""What the two-voice mask network is told about the speakers, beside their pitch.

Where two voices are alike, the tracker may put a syllable in the wrong lane. The cues say what
each speaker sounds like and how well each tracked pitch fits them, so that the network can
correct the tracker, or share a doubtful syllable between the two.
"""

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.lanes.lane_models import ENROLLED_FRAMES
from unbraid.dsp.pitch.model import Contours, Evidence, Owners, Voice
from unbraid.dsp.separation.networks import features
from unbraid.dsp.stream.queue import Queue

DIMENSIONS = 40  # of an embedding by timbre.onnx
# The columns of a frame's cues. The first five have one for each chain.
F0_HZ, LEANING, CONFIDENCE, FIT, HEARD = (slice(2 * k, 2 * k + 2) for k in range(5))
LIKENESS, CONTRAST = 10, slice(11, 11 + DIMENSIONS)
CUES = CONTRAST.stop
PITCH_FEATURES = features.FEATURES + 2 * features.COMB_FEATURES
CUED_FEATURES = PITCH_FEATURES + 2

_HALF_HEARD = 150.0  # the length of a sum of embeddings that is half trusted


class Cues:
    """Learns each speaker's embedding as the sum of the timbres of their pitches so far."""

    def __init__(self, speakers: int, known: tuple[Voice, ...]) -> None:
        self._sums = np.zeros((speakers + 1, DIMENSIONS))  # the last row is NOBODY's
        for row, voice in zip(self._sums, known, strict=False):
            if len(voice.timbre) == DIMENSIONS + 1:
                row[:] = voice.timbre[:DIMENSIONS] * ENROLLED_FRAMES
        self._waiting: list[Queue[np.float32]] = []

    def hear(self, evidence: Evidence) -> None:
        """Keeps what the decoder is given, until it has chosen among those candidates."""
        likelihood, timbre = evidence.log_likelihood, evidence.timbre[..., :-1]
        if timbre.shape[2] != DIMENSIONS:
            timbre = timbre[..., :0]
        # A front end cannot tell the chains apart, so any difference comes from the lanes.
        columns = evidence.f0_hz, likelihood[:, :, 0] - likelihood[:, 0], timbre
        self._waiting = self._waiting or [Queue(column[:0]) for column in columns]
        for queue, column in zip(self._waiting, columns, strict=True):
            queue.push(column)

    def of(self, chains: Contours, owners: Owners) -> Floats:
        """(frames, CUES), for the frames that the decoder has just finished."""
        frames = len(chains.f0_hz)
        cues = np.zeros((frames, CUES), np.float32)
        if not frames:
            return cues
        candidates_hz, first_odds, timbres = (queue.pop(frames) for queue in self._waiting)
        voiced, rows = chains.f0_hz > 0, np.arange(frames)[:, None]
        chosen = rows, np.abs(candidates_hz[:, None] - chains.f0_hz[..., None]).argmin(2)
        cues[:, F0_HZ], cues[:, CONFIDENCE] = chains.f0_hz, chains.confidence
        cues[:, LEANING] = voiced * np.tanh(first_odds[chosen]) * (1, -1)
        if timbres.size and len(owners):
            timbre, speakers = timbres[chosen] * voiced[..., None], owners["voice"]
            sums = np.zeros((frames + 1, *self._sums.shape))
            sums[0], sums[rows + 1, speakers] = self._sums, timbre
            sums[:, -1] = 0
            self._sums = np.cumsum(sums, 0, out=sums)[-1].copy()
            lengths = np.sqrt(np.square(sums[rows, speakers]).sum(2, keepdims=True))
            first, second = (sums[rows, speakers] / (lengths + _HALF_HEARD / 5)).transpose(1, 0, 2)
            cues[:, FIT] = np.tanh((timbre * (first - second)[:, None]).sum(2) / 5) * (1, -1)
            cues[:, HEARD] = (lengths / (lengths + _HALF_HEARD))[..., 0]
            cues[:, LIKENESS], cues[:, CONTRAST] = (first * second).sum(1), 4 * (first - second)
        return cues


def cues_at(cues: Floats, positions: Doubles) -> Floats:
    """Cues read at fractional frames. Past the end nobody talks, but the speakers stay known."""
    begun = (positions >= 0) & (len(cues) > 0)
    found = np.zeros((len(positions), CUES), np.float32)
    found[begun] = cues[np.minimum(positions[begun], len(cues) - 1).astype(int)]
    found[positions >= len(cues), : HEARD.start] = 0
    found[:, F0_HZ] = features.pitch_at(np.ascontiguousarray(cues[:, F0_HZ]), positions)
    return found


def with_cues(spectral: Floats, cues: Floats, bin_hz: float) -> Floats:
    """A frame's features, as (frames, LINES, CUED_FEATURES).

    After the spectrum's features come the combs, and then the combs weighed by how surely they are
    the first chain's. The last column is no feature of a line: it holds the frame's other cues.
    """
    described = np.zeros((len(cues), features.LINES, CUED_FEATURES), np.float32)
    combs = features.combs(np.ascontiguousarray(cues[:, F0_HZ]), bin_hz)
    described[..., : features.FEATURES] = spectral
    described[..., features.FEATURES : PITCH_FEATURES] = combs
    first, second = cues[:, LEANING].T[..., None]
    described[..., -2] = first * combs[..., 0] - second * combs[..., features.COMB_FEATURES]
    described[:, : CUES - F0_HZ.stop, -1] = cues[:, F0_HZ.stop :]
    return described
