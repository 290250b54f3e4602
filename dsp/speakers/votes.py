"""What the segmentation's local speakers say of who is who, within each of its windows."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.observations import POOL_STEPS
from unbraid.dsp.speakers.segmentation import HOP_STEPS, TALKERS, WINDOW_STEPS, averaged

_WINDOW, _HOP = WINDOW_STEPS // POOL_STEPS, HOP_STEPS // POOL_STEPS


@dataclass
class V:
    full: float = 5
    weight: float = 0.7
    floor: float = 0.1
    prior: float = 1.0


P = V()


class Votes:
    """With no windows, as when that model is missing, it says nothing."""

    def __init__(self, local: Floats, pools: int) -> None:
        """`local` is (windows, WINDOW_STEPS, classes)."""
        pooled = local[:, : _WINDOW * POOL_STEPS].reshape(-1, _WINDOW, POOL_STEPS, len(TALKERS))
        classes = pooled.mean(2, dtype=np.float32)
        self._alone, self._talking = classes[..., 1:4].copy(), classes @ TALKERS
        self._pools = pools

    def changes(self, pools: np.ndarray) -> Floats:
        """For each of some pools, the probability that its talker is not that of the one before."""
        sums = np.zeros((2, len(pools)), np.float32)
        for window, alone in enumerate(self._alone):
            first, stop = np.searchsorted(pools, [window * _HOP, window * _HOP + _WINDOW])
            rows = alone[pools[first:stop] - window * _HOP]
            both = rows[1:].sum(1) * rows[:-1].sum(1)
            sums[:, first + 1 : stop] += both - (rows[1:] * rows[:-1]).sum(1), both
        return np.asarray(sums[0] / (sums[1] + 0.01))

    def apart(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mean vote that two clusters are different people, and the windows' worth of votes.

        `weights` is (pools, clusters), and both results are (clusters, clusters).
        """
        common = self._in_common(weights)
        talk = common.sum(2)
        shares = common / (talk[..., None] + 1e-6)
        worth = np.minimum(np.minimum(talk[:, None], talk[..., None]) / P.full, 1) * _HOP / _WINDOW
        differ = 1 - shares @ shares.transpose(0, 2, 1)
        return (worth * differ).sum(0) / (worth.sum(0) + 1e-6), worth.sum(0)

    def for_speakers(self, weights: Floats) -> Floats:
        """(pools, speakers): a log likelihood that each talks, from where they talk alone.

        A local speaker stands for those whom they share talk with. One who never talks alone may be
        anyone whom the others do not stand for.
        """
        common = self._in_common(weights)  # (windows, speakers, local speakers)
        taken = common.sum(2, keepdims=True) - common
        free = 1 / (1 + taken) ** 2
        owners = common + P.prior * free / free.sum(1, keepdims=True)
        owners /= owners.sum(1, keepdims=True)
        talking = averaged(self._talking @ owners.transpose(0, 2, 1), _HOP, self._pools)
        return np.asarray(P.weight * np.log(talking + P.floor), np.float32)

    def _in_common(self, weights: Floats) -> Floats:
        """(windows, clusters, local speakers): the pools that each pair has in common."""
        cuts = sliding_window_view(np.pad(weights, ((0, _WINDOW), (0, 0))), _WINDOW, 0)[::_HOP]
        return np.asarray(cuts[: len(self._alone)] @ self._alone)
