import dataclasses
import io
import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unbraid import UnbraidError
from unbraid.config.preset import SHIPPED
from unbraid.dsp.pitch.model import Voice
from unbraid.files.models import load_graph, load_model, model_bytes, model_from_bytes, save_model

VOICE = Voice("Žofie $1", np.arange(5, dtype=np.float32), np.float32([0, 120, 121]))
STORED = model_bytes(VOICE)


def archive(**changes):
    file = io.BytesIO()
    np.savez(file, **{**np.load(io.BytesIO(STORED)), **changes})
    return file.getvalue()


def test_a_network_is_read_again_only_if_its_file_has_changed(tmp_path):
    path = shutil.copy(SHIPPED / "models/treble.onnx", tmp_path / "mine.onnx")
    first = load_graph(path)
    assert load_graph(path) is first
    shutil.copy(SHIPPED / "models/notes.onnx", path)
    assert load_graph(path).checksum == load_graph(SHIPPED / "models/notes.onnx").checksum
    path.unlink()
    with pytest.raises(UnbraidError, match="does not exist"):
        load_graph(path)


def test_a_model_comes_back_as_it_was_saved(tmp_path):
    save_model(VOICE, tmp_path / "A")
    loaded = load_model(Voice, tmp_path / "A")
    assert loaded.name == VOICE.name
    assert np.array_equal(loaded.timbre, VOICE.timbre)
    assert [path.name for path in tmp_path.iterdir()] == ["A"]


def test_saving_to_a_path_with_no_name_is_refused_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UnbraidError, match=r"^cannot write \.: "):
        save_model(VOICE, ".")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (archive(format=3), "newer format 3"),
        (archive(kind="source"), "is a source model"),
        (archive(timbre=np.float32([np.nan])), "damaged"),
        (archive(timbre=np.zeros((2, 2))), "damaged"),
        (archive(timbre=np.array([print], object)), "damaged"),
        (b"", "damaged"),
    ],
    ids=["newer", "other kind", "nan", "shape", "pickle", "empty"],
)
def test_a_bad_model_is_refused_by_name(data, message):
    with pytest.raises(UnbraidError, match=f"^A.npz .*{message}"):
        model_from_bytes(Voice, data, "A.npz")


def test_a_header_that_claims_a_huge_array_allocates_nothing():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as zipped, zipped.open("timbre.npy", "w") as entry:
        np.lib.format.write_array_header_1_0(
            entry, {"descr": "<f4", "fortran_order": False, "shape": (2**40,)}
        )
    with pytest.raises(UnbraidError, match="damaged"):
        model_from_bytes(Voice, file.getvalue(), "A")


@given(st.integers(0, len(STORED) - 1), st.binary(max_size=4), st.integers(1, len(STORED)))
def test_damage_is_refused_or_harmless(at, patch, removed):
    try:
        loaded = model_from_bytes(Voice, STORED[:at] + patch + STORED[at + removed :], "A")
    except UnbraidError as error:
        assert str(error).startswith("A ")
    else:
        assert np.array_equal(loaded.timbre, VOICE.timbre)


def test_a_voice_needs_format_2_only_for_its_embedding():
    assert np.load(io.BytesIO(STORED))["format"] == 1
    stored = model_bytes(dataclasses.replace(VOICE, embedding=np.ones(3, "f4"), network="0a"))
    assert np.load(io.BytesIO(stored))["format"] == 2
    loaded = model_from_bytes(Voice, stored, "A")
    assert (loaded.embedding.tolist(), loaded.network) == ([1, 1, 1], "0a")
