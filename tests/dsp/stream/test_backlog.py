import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from signals import noise
from unbraid import Separator
from unbraid.dsp.separation import splitter
from unbraid.dsp.stream import backlog
from unbraid.dsp.stream.queue import Queue


@given(st.lists(st.integers(-40, 40), max_size=60))
def test_through_the_disk_it_is_still_a_queue(steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(backlog, "_PAGE_VALUES", 6 * 7)
        wide = backlog.Backlog((2, 3), 192_000)
    plain = Queue(np.zeros((2, 3, 0), np.float32), -1)
    for seed, step in enumerate([30, 30, *steps, -9999]):
        if step > 0:
            wide.push(block := noise(2, 3, step, seed=seed))
            plain.push(block)
        else:
            np.testing.assert_array_equal(wide.pop(-step), plain.pop(-step), strict=True)
        assert len(wide) == len(plain)


def test_stems_are_the_same_in_small_pieces_and_through_the_disk(monkeypatch):
    audio = noise(2, 12_000)
    whole = Separator("two-voices-music").stems(audio, 8000)
    monkeypatch.setattr(backlog, "_MOST_VALUES_A_SECOND", 0)
    monkeypatch.setattr(backlog, "_PAGE_VALUES", 3000)
    monkeypatch.setattr(splitter, "_MOST_VALUES", 9000)
    separator = Separator("two-voices-music")
    pieces = [separator.stems(half, 8000, reset=False) for half in np.split(audio, 2, axis=1)]
    pieces += separator.drain_stems()
    assert max(piece["music"].shape[1] for piece in pieces) < 3000
    for name, stem in whole.items():
        np.testing.assert_allclose(np.hstack([piece[name] for piece in pieces]), stem, atol=1e-5)
