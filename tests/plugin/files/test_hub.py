"""Fetching a model. A mock stands in for the hub's client, so nothing here uses a network."""

import hashlib
import pickle

import huggingface_hub
import numpy as np
import onnx.parser
import pytest

from unbraid import PitchTracker, UnbraidError, find_speakers
from unbraid.cli.commands.models import models
from unbraid.files.hub import SEGMENTATION
from unbraid.learn.speakers import diariser_of

# It has the segmentation's inputs and outputs, and hears nobody.
DEAF = onnx.parser.parse_model("""<ir_version: 8, opset_import: ["": 13]>
model (float[B, 1, T] audio) => (float[B, 1, 7] logs) {
    nobody = Constant <value = float[7] {0, -9, -9, -9, -9, -9, -9}> ()
    mean = ReduceMean <axes = [2]> (audio)
    logs = Add(mean, nobody)
}""").SerializeToString()
MODEL = SEGMENTATION._replace(sha256=hashlib.sha256(DEAF).hexdigest())


class Hub:
    def __init__(self, folder):
        self.file, self.online, self.downloads = folder / "cached.onnx", True, []

    def cached(self, *_, **__):
        return str(self.file) if self.file.exists() else None

    def metadata(self, *_, **__):
        if not self.online:
            raise ConnectionError("no route")

    def download(self, repository, file, revision):
        self.downloads.append((repository, file, revision))
        self.file.write_bytes(DEAF)
        return str(self.file)


@pytest.fixture
def hub(tmp_path, monkeypatch):
    mock = Hub(tmp_path)
    monkeypatch.delenv("UNBRAID_MODELS")
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", mock.cached)
    monkeypatch.setattr(huggingface_hub, "get_hf_file_metadata", mock.metadata)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", mock.download)
    monkeypatch.setattr("unbraid.processors.diariser.SEGMENTATION", MODEL)
    monkeypatch.setattr("unbraid.cli.commands.models.SEGMENTATION", MODEL)
    return mock


def test_it_is_fetched_once_at_its_revision_with_a_line_that_says_so(hub, capsys):
    for _ in range(2):
        found = find_speakers(np.full(16_000, 0.1), 16_000)
    assert hub.downloads == [(MODEL.repository, MODEL.file, MODEL.revision)]
    assert capsys.readouterr().err.count("pyannote/segmentation-3.0 (6.0 MB)") == 1
    assert found.models[MODEL.name] == MODEL.revision


def test_a_worker_needs_no_hub(hub):
    sent = pickle.dumps(diariser_of(PitchTracker("speakers")))
    hub.file.unlink()
    assert len(pickle.loads(sent).hear(np.ones((1, 16_000), "f4"), 16_000, 0).local) == 1
    assert len(hub.downloads) == 1


def test_with_no_network_the_built_in_network_is_used_and_a_warning_says_how_to_mend_it(hub):
    hub.online = False
    with pytest.warns(UserWarning, match="no route.*built-in network.*unbraid models --fetch"):
        found = find_speakers(np.zeros(16_000), 16_000)
    assert MODEL.name not in found.models


def test_a_stream_fetches_nothing(hub):
    PitchTracker("speakers").latency_samples(16_000)
    assert not hub.downloads


def test_a_folder_works_in_place_of_the_hub(hub, tmp_path, monkeypatch):
    models(fetch=True, to=tmp_path / "models")
    hub.online = False
    hub.file.unlink()
    monkeypatch.setenv("UNBRAID_MODELS", str(tmp_path / "models"))
    assert MODEL.name in diariser_of(PitchTracker("speakers")).models


@pytest.mark.parametrize(("name", "cause"), [("other.onnx", "--fetch"), ("model.onnx", "damaged")])
def test_a_folder_without_the_model_is_refused(hub, tmp_path, monkeypatch, name, cause):
    (tmp_path / name).write_bytes(DEAF[:-1])
    monkeypatch.setenv("UNBRAID_MODELS", str(tmp_path))
    with pytest.raises(UnbraidError, match=cause):
        diariser_of(PitchTracker("speakers"))
    assert not hub.downloads


def test_the_list_has_sources_and_terms_and_fetches_nothing(hub, capsys):
    models()
    listed = capsys.readouterr().out
    assert all(word in listed for word in (MODEL.repository, "MIT", "none yet", "timbre.onnx"))
    assert not hub.downloads
