"""Lean kernels take a shorter way through numba, which must lead to the same place."""

import numba
import numpy as np
import pytest

from unbraid.dsp.arrays import lean_kernel, total


def shuffle(values, places, flags, out):
    for k in range(len(places)):
        place = places[k]
        flags[k] = values[place, -1, np.uint8(k)] > 30
        out[-1 - k, 0] = values[1, place, place] * 3 - place // 2 + flags[k]
        out[k, 1] += values[np.uint32(k)][place, 0] / 4 + place % 3


@pytest.mark.parametrize("step", [1, -1], ids=["contiguous", "strided"])
def test_indices_and_arithmetic_are_those_of_numba(step):
    values = np.arange(60, dtype=np.float32).reshape(3, 4, 5)[..., ::step]
    results = []
    for compiled in numba.njit(shuffle), lean_kernel(shuffle):
        flags, out = np.zeros(3, bool), np.ones((3, 2), np.int16)
        compiled(values, np.array([2, -3, -1], np.int32), flags, out)
        results.append((flags.tolist(), out.tolist()))
    assert results[0] == results[1]


def test_python_cannot_call_a_helper_which_has_no_machine_code():
    with pytest.raises(TypeError, match="not callable"):
        total(np.ones(3, np.float32))
