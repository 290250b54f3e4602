from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unbraid.batch.folders.inputs import InputFile
from unbraid.batch.folders.names import name_all


def names(paths, endings=(".mid",), owner=None):
    inputs = [InputFile(Path(path), Path()) for path in paths]
    found = name_all(inputs, endings, lambda i, _: str(i.path) == owner)
    return [Path(name).as_posix() for name in found]


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["a/x.wav", "b/y.wav"], ["x", "y"]),
        (["take 1.2 .WAV", "会議.wav "], ["take 1.2 ", "会議"]),
        (["in/a/x.wav", "in/b/x.wav"], ["a/x", "b/x"]),
        (["x.wav", "x.mp3"], ["x_wav", "x_mp3"]),
        (["a/x.wav", "a/x.mp3", "b/x.wav"], ["a/x_wav", "a/x_mp3", "b/x"]),
        (["x.wav", "X.wav"], ["x", "X_2"]),
        (["\u00e9.wav", "e\u0301.wav"], ["\u00e9", "e\u0301_2"]),
        (["...wav"], ["___wav"]),
    ],
)
def test_names(paths, expected):
    assert names(paths) == expected


def test_names_meet_if_any_of_their_files_do():
    tiers = (".PitchTier", ".voice2.PitchTier")
    assert names(["x.wav", "x.voice2.wav"], tiers) == ["x", "x.voice2_2"]


def test_a_newcomer_does_not_take_a_name_that_is_in_use():
    assert names(["x.mp3", "x.wav"], owner="x.wav") == ["x_mp3", "x"]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    st.sets(
        st.tuples(
            st.sampled_from(["", "a/", "A/", "../a/", "/b/a/"]),
            st.sampled_from(["x", "X", "x_2", "x_wav", "..", "é" * 125]),
            st.sampled_from([".wav", ".WAV", ".mp3"]),
        ).map("".join)
    )
)
def test_names_are_distinct_and_stay_inside_the_output_folder(paths):
    found = [Path(name) for name in names(sorted(paths))]
    assert len({str(name).lower() for name in found}) == len(paths)
    for name in found:
        assert not name.is_absolute() and ".." not in name.parts
        assert len(f"{name.name}.voice2.PitchTier".encode()) <= 255
