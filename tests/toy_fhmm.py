"""Factorial HMMs that are small enough to solve by trying every path."""

import itertools

import numpy as np

from unbraid.dsp.pitch.model import AWAY, UNVOICED, Evidence, Path
from unbraid.dsp.pitch.transitions import IMPOSSIBLE, Transitions

GRID_HZ = np.float32([100, 103, 106])


def chain(rng, holes=0.0):
    """Random moves. A share `holes` is impossible, though never one to UNVOICED."""
    table = np.log(rng.dirichlet(np.ones(5), 6)).astype(np.float32)
    table[:, 1:][rng.random((6, 4)) < holes] = IMPOSSIBLE
    return Transitions(GRID_HZ, table[:5], table[5])


def evidence(rng, frames, candidates=3, voices=2, scale=2.0, holes=0.0):
    """The candidates after UNVOICED differ from frame to frame, as a front end's peaks do."""
    others = [rng.permutation([AWAY, *GRID_HZ])[: candidates - 1] for _ in range(frames)]
    f0_hz = np.insert(np.float32(others), 0, UNVOICED, axis=1)
    shape = frames, candidates, candidates if voices == 2 else 1
    likelihood = rng.normal(0, scale, shape).astype(np.float32)
    likelihood[:, 1:][rng.random(likelihood[:, 1:].shape) < holes] = IMPOSSIBLE
    salience = rng.random(f0_hz.shape, np.float32)
    return Evidence(f0_hz, salience, likelihood, np.zeros((*f0_hz.shape, 0), np.float32))


def every_path(frames, candidates):
    return np.array(list(itertools.product(range(candidates), repeat=frames)))


def brute_force(chains, seen):
    """The pitches (frames, voices) of the likeliest pair of paths, by equations 1 to 3."""
    frames, *sizes = seen.log_likelihood.shape
    time, paths, priors = np.arange(frames), [], []
    for moves, size in zip(chains, sizes, strict=True):
        paths.append(every_path(frames, size))
        states = moves.states(seen.f0_hz)[time, paths[-1]]
        steps = moves.log_next[states[:, :-1], states[:, 1:]].sum(1, dtype=float)
        priors.append(moves.log_prior[states[:, 0]] + steps)
    heard = seen.log_likelihood[time, paths[0][:, None], paths[1]].sum(2, dtype=float)
    best = np.unravel_index((heard + np.add.outer(*priors)).argmax(), heard.shape)
    found = np.stack([seen.f0_hz[time, paths[k][best[k]]] for k in (0, 1)], axis=1)
    return found.clip(0)[:, : 1 + (sizes[1] > 1)]


def part(seen, start, stop):
    return Evidence(*(array[start:stop] for array in seen))


def decoded(decoder, seen, size):
    starts = range(0, len(seen.f0_hz), size)
    paths = [decoder.push(part(seen, start, start + size), False) for start in starts]
    return Path(*map(np.concatenate, zip(*paths, decoder.push(None, True), strict=True)))
