import numpy as np
import pytest

from unbraid.dsp.speakers.model import Turn
from unbraid.project.arrays import ArrayFile
from unbraid.project.chunks import CHUNK_S, ChunkedStems, chunks_of
from unbraid.project.corrections import Diarisation, Person, TurnEdit
from unbraid.project.turns import corrected_speakers

RATE, LENGTH_S = 1000, 3 * CHUNK_S + 10
FOUND = Diarisation(
    (Person(0, "Ann"), Person(1, "Bo")),
    (Turn(0, 0, 10, 0.9), Turn(1, 10, LENGTH_S - 20, 0.5), Turn(0, LENGTH_S - 20, LENGTH_S, 0.9)),
)


@pytest.fixture
def stems(tmp_path):
    audio = ArrayFile(tmp_path / "audio", (1,))
    audio.write(0, np.random.default_rng(0).standard_normal((LENGTH_S * RATE, 1), np.float32))
    return ChunkedStems(audio, RATE, (0, 1), chunks_of(FOUND, ""))


@pytest.mark.parametrize(("start_s", "spoilt"), [(CHUNK_S + 5, [1]), (2 * CHUNK_S - 1, [1, 2])])
def test_a_correction_works_out_only_the_chunks_that_hear_it(start_s, spoilt):
    edit = TurnEdit("", (Turn(1, start_s, start_s + 0.5),), (Turn(0, start_s, start_s + 0.5),))
    before, after = (chunks_of(each, "") for each in (FOUND, corrected_speakers(FOUND, [edit])))
    assert [k for k, chunk in enumerate(before) if chunk is not after[k]] == spoilt
    assert [k for k, chunk in enumerate(before) if chunk.key != after[k].key] == spoilt


def test_chunks_join_without_a_seam(stems):
    whole = stems.audio.read().T
    for chunk in stems.chunks:
        assert stems.read(0, whole.shape[1]).shape[2] == chunk.start_s * RATE
        start, stop = (time_s * RATE for time_s in chunk.heard_s)
        for first in range(start, min(stop, whole.shape[1]), 1003):  # some cuts fall in the fades
            share = whole[:, first : min(first + 1003, stop)] / len(chunk.columns)
            stems.write(chunk, first, [share] * len(chunk.columns))
        assert stems.is_finished(chunk)
    parts = np.concatenate([stems.read(k, k + 4001) for k in range(0, whole.shape[1], 4001)], 2)
    assert np.abs(parts[:2].sum(0) - whole).max() < 1e-6 > np.abs(parts[2]).max()


def test_a_chunk_is_unfinished_until_its_last_sample_even_in_silence(stems):
    chunk, silence = stems.chunks[0], np.zeros((1, CHUNK_S * RATE), np.float32)
    stems.write(chunk, 0, [silence] * 2)
    assert not stems.is_finished(chunk)
    stems.write(chunk, CHUNK_S * RATE, [silence] * 2)
    assert stems.is_finished(chunk)
