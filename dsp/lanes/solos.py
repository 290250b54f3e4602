"""Says, as a stream goes, which of two lanes each stretch of one person's talk belongs in.

The speaker network tells people apart far better than timbre does, but only where they talk alone.
"""

import numpy as np

from unbraid.dsp.arrays import Floats, Ints
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.speakers.clustering import LIMITS, Limits, find_models
from unbraid.dsp.speakers.features import RATE, STEP_RATE
from unbraid.dsp.speakers.observations import POOL_S, POOL_STEPS, Observations
from unbraid.dsp.speakers.observer import LOOKAHEAD_STEPS, Observer
from unbraid.dsp.speakers.turn_decoder import solo_path
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.resampler import Resampler

LAG_FRAMES = (LOOKAHEAD_STEPS + 1) * FRAME_RATE // STEP_RATE  # until a frame has been observed
_POOL_FRAMES = POOL_STEPS * FRAME_RATE // STEP_RATE
_MOST_WAITING = 30 * RATE
_RECENT_POOLS = 500  # 80 s
_KEPT_POOLS = 200  # of each lane's older talk
_LEAST_SOLO_S, _LEAST_SOLO_SHARE = 8.0, 0.75
_LEAST_MONOLOGUE_S = 30.0  # with less solo talk, the network may take two people for one
# Two people who have been told apart stay apart, unless they now seem clearly alike. Otherwise two
# whose likeness is near the limit would be merged and parted by turns. Nor must they go on taking
# turns, since one turn can be longer than all that is remembered.
_LIMITS_ONCE_APART = Limits(same_voice=LIMITS.same_voice + 0.05, succession=0.0)


class Solos:
    """The network runs only once it is asked, so that short recordings never pay for it."""

    def __init__(self, graph: Graph, rate: int, channels: int) -> None:
        self._downmix, self._resampler = Downmix(rate, channels), Resampler(rate, RATE)
        self._observer, self._waiting = Observer(graph, RATE, 1), Queue(np.zeros(0, np.float32))
        self._recent: list[Observations] = []
        self._kept: list[list[Observations]] = [[], []]
        self._first_pool, self._ended = 0, False
        self._embeddings: Floats | None = None  # of each lane
        self._leanings = np.zeros(0, np.float32)  # of each recent pool

    def hear(self, audio: Floats, last: bool) -> None:
        self._waiting.push(self._resampler.push(self._downmix.push(audio)))
        self._ended = last
        if len(self._waiting) > _MOST_WAITING:
            self._observe()

    def _observe(self) -> None:
        if len(self._waiting):
            mono = self._waiting.pop(len(self._waiting))
            self._recent += self._observer.push(mono[None], self._ended)

    def refit(self, heard_frames: int | None) -> bool:
        """Sorts the talk up to that frame, or to the end, and says if the result can be trusted."""
        self._observe()
        if not self._recent:
            return False
        self._recent = [Observations.join(self._recent)]
        known = len(self._recent[0].odds)
        if heard_frames is not None:
            known = max((heard_frames - LAG_FRAMES) // _POOL_FRAMES - self._first_pool, 0)
        recent = self._recent[0].part(0, known)
        heard = Observations.join([*self._kept[0], *self._kept[1], recent])
        solo, talk = heard.solo().sum(), (heard.odds[..., 0] > 0).sum() / POOL_STEPS
        self._leanings = np.zeros(len(recent.odds), np.float32)
        if usable := bool(known and solo >= max(_LEAST_SOLO_S / POOL_S, _LEAST_SOLO_SHARE * talk)):
            self._sort(heard, recent)
            usable = self.found_two or bool(solo >= _LEAST_MONOLOGUE_S / POOL_S)
        self._keep(max(len(recent.odds) - _RECENT_POOLS, 0))
        return usable

    def _sort(self, heard: Observations, recent: Observations) -> None:
        limits = _LIMITS_ONCE_APART if self.found_two else LIMITS
        models = find_models(heard, None, heard.embeddings[:0], most=2, limits=limits)
        self._leanings = (2 * solo_path(recent, models) - 1).astype(np.float32) * recent.solo()
        found = np.pad(models.embeddings, ((0, 2 - len(models.embeddings)), (0, 0)))
        if self._embeddings is None:
            swapped = self._leanings[np.argmax(self._leanings != 0)] > 0
        else:
            swapped = (found[0] - found[1]) @ (self._embeddings[0] - self._embeddings[1]) < 0
        self._embeddings = found
        if swapped and found[1].any():
            self.swap()

    @property
    def found_two(self) -> bool:
        return self._embeddings is not None and bool(self._embeddings.any(1).all())

    def swap(self) -> None:
        """Exchange the two lanes' speakers."""
        assert self._embeddings is not None
        self._embeddings, self._leanings = self._embeddings[::-1], -self._leanings

    def _keep(self, count: int) -> None:
        """Forgets the oldest pools, but for enough of each lane's to know its speaker again."""
        (recent,) = self._recent
        for kept, sign in zip(self._kept, (-1, 1), strict=True):
            own = np.flatnonzero(self._leanings[:count] * sign > 0.5)
            joined = Observations.join([*kept, Observations(*(column[own] for column in recent))])
            kept[:] = [joined.part(-_KEPT_POOLS, len(joined.odds))]
        self._recent, self._leanings = (
            [recent.part(count, len(recent.odds))],
            self._leanings[count:],
        )
        self._first_pool += count

    def leanings(self, frames: Ints) -> Floats:
        """From −1 for the first lane to 1 for the second; 0 in overlaps, and where not known."""
        rows = np.clip(frames // _POOL_FRAMES - self._first_pool, -1, len(self._leanings))
        return np.asarray(np.append(self._leanings, np.float32(0))[rows])
