"""Stretches of frames in which something holds."""

import numpy as np

from unbraid.dsp.arrays import Flags


def runs(flags: Flags) -> list[range]:
    """Each run of true frames."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(map(range, edges[::2], edges[1::2]))
