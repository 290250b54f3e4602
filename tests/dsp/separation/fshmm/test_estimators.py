"""The model and both algorithms, against answers worked out the slow way."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from unbraid.dsp.separation.fshmm.estimators import em, em_mu
from unbraid.dsp.separation.fshmm.model import Component, FsHmm

BOTH = pytest.mark.parametrize("step", [em, em_mu])


def problem(sizes, frames, bands, held=(), memory=True):
    """A random model with these numbers of states, and powers and gains to go with it."""
    rng = np.random.default_rng(0)
    components = [
        Component(
            rng.uniform(0.2, 2, (size, bands)).astype(np.float32),
            rng.dirichlet(np.full(size, 3), size) if memory else np.full((size, size), 1 / size),
            held if k == 0 else (),
            source=k,
        )
        for k, size in enumerate(sizes)
    ]
    variance = rng.gamma(1, 1, (frames, 3)) @ rng.gamma(1, 1, (3, bands))
    power = (variance * rng.exponential(1, (frames, bands)) + 1e-3).astype(np.float32)
    gains = rng.uniform(0.5, 1.5, (frames, sum(sizes))).astype(np.float32)
    return FsHmm(components), power, gains


def brute_force(model, sizes, power, gains):
    """Every path through every state: its posterior, patterns and component variances."""
    choices = [range(stop - size, stop) for size, stop in zip(sizes, np.cumsum(sizes), strict=True)]
    states = np.array(list(itertools.product(*choices)))
    paths = np.array(list(itertools.product(range(len(states)), repeat=len(power))))
    sounding = states[paths]  # (paths, frames, components)
    own_gains = gains[np.arange(len(power))[:, None], sounding].astype(float)
    parts = own_gains[..., None] * model.patterns[sounding]
    log_joint = -(np.log(parts.sum(2)) + power / parts.sum(2)).sum((1, 2)) - np.log(len(states))
    log_joint += np.log(model.transitions[sounding[:, :-1], sounding[:, 1:]]).sum((1, 2))
    return softmax(log_joint), logsumexp(log_joint), paths, sounding, parts


@pytest.mark.parametrize("sizes", [(3,), (2, 1, 3), (2, 3, 2), (1, 1)])
def test_posteriors_and_wiener_gains_equal_brute_force(sizes):
    model, power, gains = problem(sizes, 4, 5)
    weight, log_likelihood, paths, sounding, parts = brute_force(model, sizes, power, gains)
    found = model.infer(power, gains)
    moves = np.zeros_like(found.moves)
    np.add.at(moves, (sounding[:, :-1], sounding[:, 1:]), weight[:, None, None])
    chains = np.repeat(sizes, sizes) > 1
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    np.testing.assert_allclose(found.states, [np.bincount(n, weight) for n in paths.T], atol=1e-5)
    np.testing.assert_allclose(found.moves[chains], moves[chains], atol=1e-5)
    masks = np.einsum("i,inkf->knf", weight, parts / parts.sum(2, keepdims=True))
    np.testing.assert_allclose(model.masks(power, gains), masks, atol=2e-3)


def test_em_is_equations_6_to_11():
    sizes = (2, 1, 3)
    model, power, gains = problem(sizes, 4, 5)
    weight, _, _, sounding, parts = brute_force(model, sizes, power, gains)
    wiener = parts / parts.sum(2, keepdims=True)
    expected = wiener**2 * power[:, None] + (1 - wiener) * parts
    is_on = sounding[..., None] == np.arange(sum(sizes))
    t0 = np.einsum("i,inkp->np", weight, is_on)
    t2 = np.einsum("i,inkp,inkf->npf", weight, is_on, expected)
    moves = np.einsum("i,inkp,inkq->pq", weight, is_on[:, :-1], is_on[:, 1:])
    patterns = (t2 / gains[..., None]).sum(0) / t0.sum(0)[:, None]
    em(model, power, gains)
    np.testing.assert_allclose(model.transitions, moves / t0[:-1].sum(0)[:, None], atol=1e-4)
    np.testing.assert_allclose(model.patterns, patterns, rtol=1e-3)
    np.testing.assert_allclose(gains, (t2 / patterns).mean(2) / t0, rtol=1e-3)


@BOTH
@pytest.mark.parametrize("sizes", [(3, 3, 3), (4, 1, 1), (1, 1, 1), (5,)])
def test_the_likelihood_never_falls(step, sizes):
    model, power, gains = problem(sizes, 60, 40)
    curve = [step(model, power, gains) for _ in range(60)]
    assert np.diff(curve).min() > -1e-6 * abs(curve[-1])  # float32's rounding
    assert curve[-1] > curve[0] + 100


def test_em_mu_is_ahead_of_em_at_equal_iterations():
    curves = []
    for step in (em, em_mu):
        start = problem((3, 3, 3), 60, 40)
        curves.append(np.array([step(*start) for _ in range(30)]))
    assert curves[0][0] == curves[1][0]
    assert (curves[1][1:] > curves[0][1:]).all()


def test_one_state_each_is_itakura_saito_nmf():
    model, power, gains = problem((1, 1, 1), 30, 20)
    w, h = model.patterns.astype(float), gains.astype(float)
    for _ in range(10):
        em_mu(model, power, gains)
        h *= (power / (h @ w) ** 2) @ w.T / ((1 / (h @ w)) @ w.T)
        w *= h.T @ (power / (h @ w) ** 2) / (h.T @ (1 / (h @ w)))
    np.testing.assert_allclose(model.patterns, w, rtol=1e-3)
    np.testing.assert_allclose(gains, h, rtol=1e-3)


@BOTH
def test_one_component_without_memory_is_the_scaled_gaussian_mixture(step):
    model, power, gains = problem((4,), 30, 6, ("patterns", "transitions"), memory=False)
    step(model, power, gains)
    scale = (power[:, None] / model.patterns).mean(2)  # each state's best gain has a closed form
    variance = scale[..., None] * model.patterns
    log_density = -(np.log(variance) + power[:, None] / variance).sum(2) - np.log(4)
    found = model.infer(power, gains)
    np.testing.assert_allclose(gains, scale, rtol=1e-4)
    np.testing.assert_allclose(found.states, softmax(log_density, 1), atol=1e-4)
    assert found.log_likelihood == pytest.approx(logsumexp(log_density, 1).sum(), abs=1e-3)


@BOTH
@pytest.mark.parametrize("held", ["patterns", "transitions", "gains"])
def test_only_what_is_held_stays_as_it_is(step, held):
    model, power, gains = problem((3, 2), 20, 10, (held,))
    parameters = {"patterns": model.patterns, "transitions": model.transitions, "gains": gains.T}
    before = {name: values.copy() for name, values in parameters.items()}
    step(model, power, gains)
    for name, values in parameters.items():
        assert np.array_equal(values[:3], before[name][:3]) == (name == held)
        assert not np.array_equal(values[3:], before[name][3:])
