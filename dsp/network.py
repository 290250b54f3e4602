"""Runs the small ONNX networks block by block, carrying their state."""

import functools
import os
import zlib
from typing import Any

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError

FORMAT_KEY = "unbraid_format"
FORMAT_VERSION = 1


class Graph:
    """A loaded network. It holds no running state, so streams and threads can share it.

    Its first input is `frames`, time first. Every other input is a state, whose next value is
    among the last outputs, in the same order.
    """

    def __init__(self, serialised: bytes, name: str) -> None:
        try:
            self.session = session_of(serialised)
        except Exception as error:  # onnxruntime's errors share no base class
            raise UnbraidError(f"{name} is damaged or is not an ONNX model") from error
        version = self.session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
        if version is None:
            raise UnbraidError(f"{name} is not one of unbraid's networks")
        if version != str(FORMAT_VERSION):
            raise UnbraidError(f"{name} has the newer format {version}: upgrade unbraid")
        self.name, self._serialised = name, serialised
        frames, *states = self.session.get_inputs()
        self.frame_shape = tuple(frames.shape[1:])
        self.state_shapes = {state.name: state.shape for state in states}
        self.result_count = len(self.session.get_outputs()) - len(states)

    @functools.cached_property
    def checksum(self) -> str:
        """Tells this network from any other, even from one of the same name."""
        return f"{zlib.crc32(self._serialised):08x}"

    def __reduce__(self) -> tuple[type["Graph"], tuple[bytes, str]]:
        return Graph, (self._serialised, self.name)


@functools.lru_cache(maxsize=16)
def session_of(serialised: bytes) -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # an audio tool has no call to phone home
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # no pool, so fork is safe
    options.enable_mem_pattern = False  # it would plan anew for every block length
    options.enable_cpu_mem_arena = False  # each network would keep the most that it ever used
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(serialised, options, ["CPUExecutionProvider"])


class Network:
    """One stream through a graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._state = {k: np.zeros(shape, np.float32) for k, shape in graph.state_shapes.items()}

    def push(self, frames: Floats) -> list[Floats]:
        """The graph's results for one or more frames."""
        if frames.shape[1:] != self._graph.frame_shape:
            raise UnbraidError(f"{self._graph.name} was made for another job: check the preset")
        outputs: list[Floats] = self._graph.session.run(None, {"frames": frames, **self._state})
        results = self._graph.result_count
        self._state = dict(zip(self._state, outputs[results:], strict=True))
        return outputs[:results]
