"""What the segmentation's local speakers say of who is who, within each of its windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.hearing.segmentation import HOP_STEPS, TALKERS, WINDOW_STEPS
from unbraid.dsp.speakers.observations import POOL_STEPS

_WINDOW, _HOP = WINDOW_STEPS // POOL_STEPS, HOP_STEPS // POOL_STEPS
_FULL_VOTE_POOLS = 5  # of each cluster's talk in a window


class Votes:
    """With no windows, as when that model is missing, it says nothing."""

    def __init__(self, local: Floats) -> None:
        """`local` is (windows, WINDOW_STEPS, classes)."""
        pooled = local[:, : _WINDOW * POOL_STEPS].reshape(-1, _WINDOW, POOL_STEPS, len(TALKERS))
        self._alone = pooled[..., 1:4].mean(2, dtype=np.float32)

    def changes(self, pools: NDArray[np.intp]) -> Floats:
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
        worth = (
            np.minimum(np.minimum(talk[:, None], talk[..., None]) / _FULL_VOTE_POOLS, 1)
            * _HOP
            / _WINDOW
        )
        differ = 1 - shares @ shares.transpose(0, 2, 1)
        return (worth * differ).sum(0) / (worth.sum(0) + 1e-6), worth.sum(0)

    def _in_common(self, weights: Floats) -> Floats:
        """(windows, clusters, local speakers): the pools that each pair has in common."""
        cuts = sliding_window_view(np.pad(weights, ((0, _WINDOW), (0, 0))), _WINDOW, 0)[::_HOP]
        return np.asarray(cuts[: len(self._alone)] @ self._alone)
