"""The model's parameters (equation 5), and inference with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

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
        self._components = components
        self._sizes = [len(component.patterns) for component in components]
        self.states = States.of(self._sizes)
        stacked = np.concatenate([component.patterns for component in components])
        self.patterns: Floats = np.ascontiguousarray(stacked, np.float32)
        self.sources = np.repeat([c.source for c in components], self._sizes).astype(np.int32)
        self.transitions: Doubles = np.zeros((len(stacked), len(stacked)))
        for component, stop in zip(components, np.cumsum(self._sizes), strict=True):
            own = slice(stop - len(component.patterns), stop)
            self.transitions[own, own] = component.transitions
        self.spectral = Spectral(
            self.patterns, self.free("patterns"), self.states, np.float32(floor)
        )

    def free(self, parameter: Parameter) -> NDArray[np.bool_]:
        """For each pattern, whether this parameter of it may be estimated."""
        return np.repeat([parameter not in c.held for c in self._components], self._sizes)

    def normalise(self) -> None:
        """Give each estimated pattern a mean of 1. Gains fitted before this no longer apply."""
        free = self.free("patterns")
        self.patterns[free] /= self.patterns[free].mean(1, keepdims=True)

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
