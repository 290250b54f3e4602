"""A small two-class perceptron, and its training. It needs no framework, so users can retrain it.

A layer is (inputs + 1, outputs), with its biases in the last row.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from unbraid.dsp.arrays import Floats, kernel

_BATCH = 512


def log_odds(layers: Sequence[Floats], features: Floats) -> Floats:
    """One for each row of `features`."""
    features = np.ascontiguousarray(features)
    for layer in layers[:-1]:
        features = np.maximum(_affine(features, layer), 0)
    return _affine(features, layers[-1])[:, 0]


@kernel
def _affine(rows: Floats, layer: Floats) -> Floats:
    """Unlike BLAS, this rounds a row the same way however many others come with it."""
    out = np.empty((len(rows), layer.shape[1]), np.float32)
    for r in range(len(rows)):
        for j in range(layer.shape[1]):
            out[r, j] = layer[-1, j]
        for i in range(rows.shape[1]):
            value = rows[r, i]
            for j in range(layer.shape[1]):
                out[r, j] += value * layer[i, j]
    return out


def untrained(widths: Sequence[int], rng: Generator) -> list[Floats]:
    return [
        rng.normal(0, inputs**-0.5, (inputs + 1, outputs)).astype(np.float32)
        for inputs, outputs in itertools.pairwise(widths)
    ]


def trained(
    start: Sequence[Floats], features: Floats, truth: Floats, steps: int, rng: Generator
) -> list[Floats]:
    """Adam on the cross-entropy, at a rate that falls to nothing."""
    layers = [layer.copy() for layer in start]
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step in range(steps):
        rows = rng.integers(len(features), size=_BATCH)
        rate = 5e-3 * min(step / 100, 1 - step / steps)
        gradients = _gradients(layers, features[rows], truth[rows])
        for layer, (mean, power), gradient in zip(layers, moments, gradients, strict=True):
            mean += 0.1 * (gradient - mean)
            power += 0.01 * (gradient**2 - power)
            layer -= rate * (mean / (np.sqrt(power) + 1e-7) + 0.01 * layer)
    return layers


def _gradients(layers: Sequence[Floats], features: Floats, truth: Floats) -> list[Floats]:
    inputs = [features]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    odds = inputs[-1] @ layers[-1][:-1] + layers[-1][-1]
    error = (0.5 + 0.5 * np.tanh(odds / 2) - truth[:, None]) / len(truth)
    gradients = []
    for layer, given in zip(layers[::-1], inputs[::-1], strict=True):
        gradients.append(np.vstack([given.T @ error, error.sum(0)]))
        error = error @ layer[:-1].T * (given > 0)
    return gradients[::-1]
