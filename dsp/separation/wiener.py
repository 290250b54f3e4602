"""The Wiener stage: source variances in, stems that add up to the mixture out."""

from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra, kernel

NO_LIMIT_DB = 100.0
_BALANCE_DB = 12.0


@dataclass
class Controls:
    """May change while a stream runs; overlap-add fades each change in."""

    limit_db: float = NO_LIMIT_DB  # the most that a stem's rivals are turned down
    balance: float = 0.0  # −1 keeps more in the first stem, +1 keeps it cleaner


def wiener(spectra: Spectra, variances: Floats, controls: Controls) -> Spectra:
    """(stems − 1, channels, frames, bins). The last stem is whatever these leave over."""
    stems = len(variances)
    out = np.empty((stems - 1, *spectra.shape), np.complex64)
    floor = 0.0 if controls.limit_db >= NO_LIMIT_DB else 10 ** (-controls.limit_db / 20)
    favour = 10 ** (-controls.balance * _BALANCE_DB / 10)
    _share(spectra, variances, np.float32(favour), np.float32(min(floor, 1 / stems)), out)
    return out


@kernel
def _share(spectra: Spectra, variances: Floats, favour: float, floor: float, out: Spectra) -> None:
    stems, frames, bins = variances.shape
    tiny, free = np.float32(1e-30), np.float32(1 - stems * floor)
    total = np.empty(bins, np.float32)
    for t in range(frames):
        for k in range(bins):
            total[k] = favour * (variances[0, t, k] + tiny)
        for stem in range(1, stems):
            for k in range(bins):
                total[k] += variances[stem, t, k] + tiny
        for stem in range(stems - 1):
            weight = free * favour if stem == 0 else free
            for channel in range(len(spectra)):
                for k in range(bins):
                    mask = floor + weight * (variances[stem, t, k] + tiny) / total[k]
                    out[stem, channel, t, k] = spectra[channel, t, k] * mask
