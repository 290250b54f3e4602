"""The Wiener stage: source variances in, stems that add up to the mixture out."""

from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.separation.wiener.spatial import SpatialFilter

NO_LIMIT_DB = 100.0
_BALANCE_DB = 12.0


@dataclass
class Controls:
    """May change while a stream runs; overlap-add fades each change in."""

    limit_db: float = NO_LIMIT_DB  # the most that a stem's rivals are turned down
    balance: float = 0.0  # −1 keeps more in the first stem, +1 keeps it cleaner


def wiener(
    spectra: Spectra, variances: Floats, controls: Controls, spatial: SpatialFilter | None = None
) -> Spectra:
    """(stems − 1, channels, frames, bins). The last stem is whatever these leave over."""
    stems = len(variances)
    shares = _shares(variances, np.float32(10 ** (-controls.balance * _BALANCE_DB / 10)))
    limited = controls.limit_db < NO_LIMIT_DB
    floor = min(10 ** (-controls.limit_db / 20), 1 / stems) if limited else 0.0
    masks = floor + (1 - stems * floor) * shares[:-1] if limited else shares[:-1]
    out: Spectra = masks[:, None] * spectra
    if spatial:
        spatial.apply(spectra, shares, floor, out)
    return out


def _shares(variances: Floats, favour: np.float32) -> Floats:
    """Each stem's part of the total, with the first stem's variance times `favour`."""
    shares = np.array(variances, np.float32, order="C")
    shares += shares.sum(0) < 1e-30  # a bin that nobody claims is shared evenly
    shares[0] *= favour
    shares /= shares.sum(0)
    return shares
