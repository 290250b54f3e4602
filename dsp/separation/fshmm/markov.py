"""Forward-backward in the factorial state space.

The chains move independently, so a step is taken one chain at a time: Q × ΣJ operations for Q
factorial states, where the joint transition matrix would take Q². `transitions` is block
diagonal, with a row and a column for each pattern.
"""

import numpy as np

from unbraid.dsp.arrays import Doubles, clear, kernel
from unbraid.dsp.separation.fshmm.states import States

# No state is ruled out entirely, so that what it would imply can still be worked out.
_LEAST_LOG_RATIO = -300.0


@kernel
def predict(transitions: Doubles, states: States, stages: Doubles) -> None:
    """Move the distribution in stages[0] on by a frame, into stages[-1].

    Each stage moves the slowest-varying chain and makes it the fastest, so that the chains are
    back in order at the end.
    """
    for chain in range(len(states.sizes)):
        first, size = np.uint32(states.starts[chain]), np.uint32(states.sizes[chain])
        others = stages.shape[1] // size
        clear(stages[chain + 1])
        for rest in range(others):
            row = np.uint32(rest * size)
            for i in range(size):
                mass = stages[chain, i * others + rest]
                for j in range(size):
                    stages[chain + 1, row + j] += mass * transitions[first + i, first + j]


@kernel
def weigh(prior: Doubles, log_likelihood: Doubles, posterior: Doubles) -> float:
    """Bayes' rule for one frame. Returns the frame's log evidence."""
    best, total = -np.inf, 0.0
    for q in range(len(prior)):
        best = max(best, log_likelihood[q])
    for q in range(len(prior)):
        posterior[q] = prior[q] * np.exp(max(log_likelihood[q] - best, _LEAST_LOG_RATIO))
        total += posterior[q]
    for q in range(len(prior)):
        posterior[q] /= total
    return float(best + np.log(total))


@kernel
def forward_backward(
    log_likelihood: Doubles, transitions: Doubles, states: States
) -> tuple[Doubles, Doubles, float]:
    """From (frames, Q) log likelihoods, with all states equally likely at the start.

    Returns the posteriors (frames, Q), the expected count of each transition (equation 7, summed
    over frames), and the log likelihood of all frames.
    """
    frames, count = log_likelihood.shape
    posterior, moves = np.empty((frames, count)), np.zeros_like(transitions)
    stages, total = np.full((len(states.sizes) + 1, count), 1 / count), 0.0
    for n in range(frames):
        total += weigh(stages[-1], log_likelihood[n], posterior[n])
        for q in range(count):
            stages[0, q] = posterior[n, q]
        predict(transitions, states, stages)
    ratios = np.empty_like(stages)  # of what is known in the end to what was predicted
    for n in range(frames - 2, -1, -1):
        for q in range(count):
            stages[0, q] = posterior[n, q]
        predict(transitions, states, stages)
        for q in range(count):
            ratios[-1, q] = posterior[n + 1, q] / (stages[-1, q] + 1e-300)
        _retrace(transitions, states, stages, ratios, moves)
        for q in range(count):
            posterior[n, q] *= ratios[0, q]
    return posterior, moves * transitions, total


@kernel
def _retrace(
    transitions: Doubles, states: States, stages: Doubles, ratios: Doubles, moves: Doubles
) -> None:
    """Take ratios[-1] back through the stages of `predict`, counting each chain's moves."""
    for chain in range(len(states.sizes) - 1, -1, -1):
        first, size = np.uint32(states.starts[chain]), np.uint32(states.sizes[chain])
        others = stages.shape[1] // size
        for rest in range(others):
            row = np.uint32(rest * size)
            for i in range(size):
                mass, total = stages[chain, i * others + rest], 0.0
                for j in range(size):
                    total += transitions[first + i, first + j] * ratios[chain + 1, row + j]
                    moves[first + i, first + j] += mass * ratios[chain + 1, row + j]
                ratios[chain, i * others + rest] = total
