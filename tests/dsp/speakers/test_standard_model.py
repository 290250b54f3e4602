"""A user's speaker model must get the features that its makers trained it on."""

import numpy as np
import onnx.parser
import pytest

from signals import noise, vowel
from unbraid.dsp.speakers.hearing.standard_model import StandardModel


@pytest.mark.parametrize(
    ("input_name", "scale", "window"),
    [("feats", 32768, "hamming"), ("x", 1, "povey"), ("feature", 1, "povey")],
    ids=["WeSpeaker", "3D-Speaker by sherpa", "3D-Speaker"],
)
@pytest.mark.parametrize("level", [1, 1e-3])
def test_the_features_are_kaldis(input_name, scale, window, level):
    kaldi = pytest.importorskip("kaldi_native_fbank", reason="needs kaldi-native-fbank")
    text = f"""<ir_version: 8, opset_import: ["": 13]>
    model (float[B, T, 80] {input_name}) => (float[B, 80] embs) {{
        embs = ReduceMean <axes = [1], keepdims = 0> ({input_name})
    }}"""
    audio = np.float32(level * (vowel([120, 180], 0.5) + 0.05 * noise(8000, 1)[:, 0]))
    options = kaldi.FbankOptions()
    options.frame_opts.dither, options.frame_opts.window_type = 0, window
    options.mel_opts.num_bins = 80
    bank = kaldi.OnlineFbank(options)
    bank.accept_waveform(16_000, (audio * scale).tolist())
    right = np.array([bank.get_frame(k) for k in range(bank.num_frames_ready)])
    model = StandardModel(onnx.parser.parse_model(text).SerializeToString(), "model.onnx")
    assert np.abs(model.log_mel(audio) - right).max() < 0.01
