"""The paper's two ways to a maximum of the likelihood.

Each function is one iteration. It changes the model and `gains` in place, and returns the log
likelihood from before the change.
"""

from collections.abc import Callable

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, kernel
from unbraid.dsp.separation.fshmm import frame
from unbraid.dsp.separation.fshmm.frame import LEAST, WORK_ROWS, Spectral
from unbraid.dsp.separation.fshmm.model import FsHmm, Posterior

_PRIOR_MOVES = 1e-6  # keeps every transition possible, and those of an unused state defined


def em_mu(model: FsHmm, power: Floats, gains: Floats) -> float:
    """Section 3.2: multiplicative updates, of the gains and then of the patterns.

    The paper has the patterns first. This way round, the E step has already found the slopes of
    the gains, and only the few likely states are visited again.
    """
    posterior = model.infer(power, gains)
    _update_transitions(model, posterior)
    held = ~model.free["gains"]
    kept = gains[:, held]
    _update_gains(model.spectral, power, gains, posterior.states, posterior.slopes)
    gains[:, held] = kept
    if (free := model.free["patterns"]).any():
        up, down = _pattern_slopes(model.spectral, power, gains, posterior.states)[:, free] + 1e-30
        model.patterns[free] = np.maximum(model.patterns[free] * up / down, LEAST)
    return posterior.log_likelihood


def em(model: FsHmm, power: Floats, gains: Floats) -> float:
    """Section 3.1, equations 6 to 11: the components themselves are the hidden data."""
    posterior = model.infer(power, gains)
    _update_transitions(model, posterior)
    sounding = np.ones(gains.shape)  # t⁰, equation 6
    for p in np.unique(model.states.members):
        sounding[:, p] = posterior.states[:, (model.states.members == p).any(1)].sum(1) + 1e-200
    powers = _expect_powers(model.spectral, power, gains, posterior.states)  # equation 8
    weights = (sounding / sounding.sum(0) / gains).astype(np.float32)
    free = model.free["patterns"]
    patterns = np.einsum("npf,np->pf", powers, weights)  # equation 10
    model.patterns[free] = np.maximum(patterns[free], LEAST)
    free = model.free["gains"]
    levels = np.einsum("npf,pf->np", powers, 1 / model.patterns) / power.shape[1]  # equation 11
    gains[:, free] = np.maximum(levels[:, free], LEAST)
    return posterior.log_likelihood


ALGORITHMS: dict[str, Callable[[FsHmm, Floats, Floats], float]] = {"em-mu": em_mu, "em": em}


def _update_transitions(model: FsHmm, posterior: Posterior) -> None:
    """Equation 9."""
    free = model.free["transitions"]
    moves = posterior.moves[free] + _PRIOR_MOVES * (model.transitions[free] > 0)
    model.transitions[free] = moves / moves.sum(1, keepdims=True)


@kernel
def _update_gains(
    model: Spectral, power: Floats, gains: Floats, posterior: Doubles, slopes: Floats
) -> None:
    work = np.empty((WORK_ROWS, power.shape[1]), np.float32)
    for n in range(len(power)):
        frame.update_gains(model, power[n], gains[n], work, posterior[n], slopes[n])


@kernel
def _pattern_slopes(model: Spectral, power: Floats, gains: Floats, posterior: Doubles) -> Floats:
    work = np.empty((WORK_ROWS, power.shape[1]), np.float32)
    sums = np.zeros((2, len(model.patterns), power.shape[1]), np.float32)
    for n in range(len(power)):
        frame.add_pattern_slopes(model, power[n], gains[n], work, posterior[n], sums)
    return sums


@kernel
def _expect_powers(model: Spectral, power: Floats, gains: Floats, posterior: Doubles) -> Floats:
    work = np.empty((WORK_ROWS, power.shape[1]), np.float32)
    powers = np.empty((len(power), len(model.patterns), power.shape[1]), np.float32)
    for n in range(len(power)):
        frame.expect_powers(model, power[n], gains[n], work, posterior[n], powers[n])
    return powers
