"""The Wiener stage for sources with a known place: each channel's share of their power."""

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.lanes.places import ABSENT_SHARE
from unbraid.dsp.separation.wiener.masking import Controls, wiener
from unbraid.dsp.separation.wiener.spatial import SpatialFilter

# Variances far too small to be heard, which decide who takes a channel that nobody else is in.
_OWNER, _LAST_STEM, _OUTSIDER = 1e-8, 1e-10, 1e-14


def placed_wiener(
    spectra: Spectra,
    variances: Floats,
    places: Floats,
    controls: Controls,
    spatial: SpatialFilter | None,
) -> Spectra:
    """As `wiener`. `places` is (stems, frames, channels), with zeros for what is not known.

    Each bin leans to the source whose place it fits. A channel that only one source is in goes to
    that source whole, so that separately recorded tracks come out as clean as they went in.
    """
    if not places.any():
        return wiener(spectra, variances, controls, spatial)
    known = places.sum(2, keepdims=True) > 0
    places = np.where(known, places, np.float32(1 / len(spectra)))
    out = wiener(spectra, variances * _likelihood(spectra, places), controls, spatial)
    isolated = np.flatnonzero((places < ABSENT_SHARE).any((0, 2)))
    if len(isolated):
        floors = np.float32(_OWNER) * known[:, isolated]
        floors[-1] += _LAST_STEM
        variances = variances[:, isolated] + floors
        reach = np.where(places < ABSENT_SHARE, np.float32(_OUTSIDER), places)[:, isolated]
        for c, channel in enumerate(spectra[:, None, isolated]):
            own = np.ascontiguousarray(variances * reach[..., c, None])
            out[:, c, isolated] = wiener(channel, own, controls)[:, 0]
    return out


def _likelihood(spectra: Spectra, places: Floats) -> Floats:
    """Of each bin's balance between the channels, if it were all one source's; 1 for the best."""
    places = np.maximum(places, np.float32(ABSENT_SHARE))
    weights = np.exp(np.log(places).mean(2, keepdims=True)) / places
    power = spectra.real**2 + spectra.imag**2 + np.float32(1e-30)
    misfit = (weights.transpose(1, 0, 2) @ power.transpose(1, 0, 2)).transpose(1, 0, 2)
    return np.ascontiguousarray(np.square(misfit.min(0) / misfit))
