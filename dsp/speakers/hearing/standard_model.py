"""Runs a user's own speaker model of WeSpeaker's or 3D-Speaker's kind.

Those take 80 of Kaldi's log mel filters every 10 ms, less their mean, and give one embedding.
"""

import zlib

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.network import session_of
from unbraid.dsp.speakers.hearing.features import RATE, STEP
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, unit

SAME_VOICE = 0.85  # their embeddings of short stretches have much in common, whoever talks

_FILTERS, _WINDOW, _HOP, _FFT = 80, 400, 160, 512
_PRE_EMPHASIS = 0.97
_POOL = POOL_STEPS * STEP
_SPAN_POOLS, _STRIDE_POOLS = 10, 5  # an embedding of 1.6 s, every 0.8 s
_WESPEAKER_INPUT = "feats"


class StandardModel:
    def __init__(self, serialised: bytes, name: str) -> None:
        self._serialised, self.checksum = serialised, f"{zlib.crc32(serialised):08x}"
        try:
            (self._input,) = (each.name for each in session_of(serialised).get_inputs())
            (self._dimensions,) = self._run(np.zeros((150, _FILTERS), np.float32)).shape
        except Exception as error:  # onnxruntime's errors share no base class
            raise UnbraidError(
                f"{name} is not a speaker model of WeSpeaker's or 3D-Speaker's kind: that is one "
                f"ONNX file, which takes (batch, frames, {_FILTERS}) and gives an embedding"
            ) from error
        # WeSpeaker counts samples as 16-bit integers, and 3D-Speaker from −1 to 1.
        self._scale, self._window = 1, np.hanning(_WINDOW) ** 0.85
        if self._input == _WESPEAKER_INPUT:
            self._scale, self._window = 32768, np.hamming(_WINDOW)
        mels = np.log1p(np.fft.rfftfreq(_FFT, 1 / RATE) / 700)
        edges = np.linspace(np.log1p(20 / 700), mels[-1], _FILTERS + 2)
        triangles = [np.interp(mels, edges[k : k + 3], (0, 1, 0)) for k in range(_FILTERS)]
        self._filters = np.stack(triangles, 1)

    def embed(self, heard: Observations, mono: Floats) -> Floats:
        """(pools, dimensions) for the audio that `heard` is of."""
        talk = (heard.odds[..., 0] > 0).mean(1, dtype=np.float32)
        sums = np.zeros((len(talk), self._dimensions), np.float32)
        for start in range(0, len(talk) - _SPAN_POOLS + 1, _STRIDE_POOLS):
            pools = slice(start, start + _SPAN_POOLS)
            if talk[pools].any():
                filters = self.log_mel(mono[pools.start * _POOL : pools.stop * _POOL])
                embedding = unit(self._run((filters - filters.mean(0)).astype(np.float32)))
                sums[pools] += np.bartlett(_SPAN_POOLS + 2)[1:-1, None] * embedding
        return unit(np.nan_to_num(sums))

    def log_mel(self, mono: Floats) -> Floats:
        frames = sliding_window_view(mono * self._scale, _WINDOW)[::_HOP]
        frames = frames - frames.mean(1, keepdims=True)
        frames -= _PRE_EMPHASIS * np.concatenate([frames[:, :1], frames[:, :-1]], 1)
        power = np.abs(np.fft.rfft(frames * self._window, _FFT)) ** 2
        return np.asarray(np.log(np.maximum(power @ self._filters, np.finfo("f4").eps)), np.float32)

    def _run(self, filters: Floats) -> Floats:
        results = session_of(self._serialised).run(None, {self._input: filters[None]})
        return np.asarray(results[-1][0], np.float32)
