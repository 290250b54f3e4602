import tracemalloc

import numpy as np
import pytest

from toy_fhmm import brute_force, chain, decoded, evidence, part
from unbraid.dsp.pitch.decoders import viterbi
from unbraid.dsp.pitch.decoders.viterbi import Viterbi


@pytest.fixture(autouse=True, params=[256, 0], ids=["every move", "skipping moves"])
def either_kernel(request, monkeypatch):
    monkeypatch.setattr(viterbi, "_FEW", request.param)


@pytest.mark.parametrize("voices", [1, 2])
@pytest.mark.parametrize("holes", [0, 0.3])
@pytest.mark.parametrize(("frames", "candidates"), [(1, 5), (3, 5), (4, 4), (5, 3)])
def test_it_finds_what_brute_force_finds(frames, candidates, holes, voices):
    for rng in map(np.random.default_rng, range(25)):
        chains = chain(rng, holes), chain(rng, holes)
        seen = evidence(rng, frames, candidates, voices, rng.choice([0.5, 2, 10]), holes)
        path = Viterbi(chains, voices, lag=frames).push(seen, last=True)
        assert np.array_equal(path.f0_hz, brute_force(chains, seen))


@pytest.mark.parametrize("size", [1, 7])
def test_online_is_exact_when_the_lag_covers_the_input(size):
    rng = np.random.default_rng(0)
    chains, seen = (chain(rng), chain(rng)), evidence(rng, 200, 5, scale=0.3)
    exact = Viterbi(chains, 2, lag=10_000).push(seen, last=True)
    assert np.array_equal(decoded(Viterbi(chains, 2, lag=199), seen, size), exact)
    assert not np.array_equal(decoded(Viterbi(chains, 2, lag=0), seen, size), exact)


def test_a_short_lag_gives_the_exact_path_of_what_it_has_heard():
    rng = np.random.default_rng(1)
    chains, seen = (chain(rng), chain(rng)), evidence(rng, 5, scale=0.5)
    online = decoded(Viterbi(chains, 2, lag=2), seen, 1).f0_hz
    for t in range(5):
        assert np.array_equal(online[t], brute_force(chains, part(seen, 0, t + 3))[t])


@pytest.mark.parametrize("lag", [0, 3, 20])
def test_frames_come_out_within_the_look_ahead_whatever_the_blocks(lag):
    rng = np.random.default_rng(2)
    chains, seen = (chain(rng), chain(rng)), evidence(rng, 90, scale=0.3)
    decoder = Viterbi(chains, 2, lag)
    given = np.cumsum([len(decoder.push(part(seen, t, t + 1), False).f0_hz) for t in range(90)])
    assert (np.arange(1, 91) - given).max() == decoder.lookahead_frames
    whole = Viterbi(chains, 2, lag).push(seen, last=True)
    for size in (1, 13):
        assert np.array_equal(decoded(Viterbi(chains, 2, lag), seen, size), whole)


def test_the_traceback_is_bounded():
    rng = np.random.default_rng(3)
    decoder, seen = Viterbi((chain(rng), chain(rng)), 2, lag=50), evidence(rng, 100, 5)
    for _ in range(5):
        decoder.push(seen, False)
    tracemalloc.start()
    for _ in range(200):
        decoder.push(seen, False)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 100_000  # pointers for all 20,000 frames would take a megabyte
