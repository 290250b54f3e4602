"""The model's parameters (equation 5), and inference with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Doubles, Floats, Ints, kernel
from unbraid.dsp.separation.fshmm import frame
from unbraid.dsp.separation.fshmm.frame import WORK_ROWS, Spectral
from unbraid.dsp.separation.fshmm.markov import forward_backward
from unbraid.dsp.separation.fshmm.states import States

Parameter = Literal["patterns", "transitions", "gains"]


@dataclass(frozen=True)
class Component:
    """A scaled HMM. With one state it is a component of an NMF."""

    patterns: Floats  # W, (states, bands)
    transitions: Doubles  # A, (states, states): from the row's state to the column's
    held: tuple[Parameter, ...] = ()  # what estimation must leave as it is
    source: int = 0  # the stem that it belongs to


@dataclass(frozen=True)
class Posterior:
    """What the E step finds."""

    states: Doubles  # (frames, factorial states): equation 12
    moves: Doubles  # (patterns, patterns): equation 7, summed over frames
    slopes: Floats  # (frames, factorial states, chains, 2): see `frame.score`
    log_likelihood: float  # without the constant −log π for each band and frame


class FsHmm:
    """Any components side by side. The estimators change `patterns` and `transitions` in place.

    The gains H, (frames, patterns), belong to a recording and are passed with its `power`,
    (frames, bands).
    """

    def __init__(self, components: Sequence[Component], floor: float = 0.0) -> None:
        sizes = [len(component.patterns) for component in components]
        self.states = States.of(sizes)
        self.sources = np.repeat([c.source for c in components], sizes).astype(np.int32)
        self.patterns: Floats = np.ascontiguousarray(
            np.vstack([c.patterns for c in components]), np.float32
        )
        self.transitions: Doubles = np.zeros((sum(sizes), sum(sizes)))
        for component, stop in zip(components, np.cumsum(sizes), strict=True):
            own = slice(stop - len(component.patterns), stop)
            self.transitions[own, own] = component.transitions
        # For each pattern, whether that parameter of it may be estimated.
        self.free: dict[Parameter, NDArray[np.bool_]] = {
            name: np.repeat([name not in c.held for c in components], sizes)
            for name in get_args(Parameter)
        }
        self._floor = np.float32(floor)

    @property
    def spectral(self) -> Spectral:
        return Spectral(self.patterns, self.free["patterns"], self.states, self._floor)

    def unit_patterns(self) -> Floats:
        """The patterns, each scaled to a mean of 1."""
        return np.asarray(self.patterns / (self.patterns.mean(1, keepdims=True) + 1e-30))

    def infer(self, power: Floats, gains: Floats) -> Posterior:
        """The E step of both algorithms."""
        scores, slopes = _score(self.spectral, power, gains)
        states, moves, log_likelihood = forward_backward(scores, self.transitions, self.states)
        return Posterior(states, moves, slopes, log_likelihood)

    def masks(self, power: Floats, gains: Floats) -> Floats:
        """(sources, frames, bands). Times the mixture, each is its source's MMSE estimate."""
        masks = np.zeros((len(power), self.sources.max() + 1, power.shape[1]), np.float32)
        _mask(self.spectral, self.sources, gains, self.infer(power, gains).states, masks)
        return masks.swapaxes(0, 1)


@kernel
def _score(model: Spectral, power: Floats, gains: Floats) -> tuple[Doubles, Floats]:
    count, chains = model.states.members.shape
    scores = np.empty((len(power), count))
    slopes = np.empty((len(power), count, chains, 2), np.float32)
    work = np.empty((WORK_ROWS, power.shape[1]), np.float32)
    for n in range(len(power)):
        frame.score(model, power[n], gains[n], work, scores[n], slopes[n])
    return scores, slopes


@kernel
def _mask(model: Spectral, sources: Ints, gains: Floats, posterior: Doubles, masks: Floats) -> None:
    work = np.empty((WORK_ROWS, masks.shape[2]), np.float32)
    for n in range(len(gains)):
        frame.add_wiener_gains(model, sources, gains[n], work, posterior[n], masks[n])
