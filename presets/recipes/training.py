"""The training loop and the ONNX export that all the networks share."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

from unbraid.base import heap
from unbraid.dsp.network import FORMAT_KEY, FORMAT_VERSION
from unbraid.presets.recipes import command
from unbraid.presets.recipes.layers import Carry

REPORT_EVERY = 100
WARM_UP_STEPS = 60

Step = Callable[[np.random.Generator], tuple[Tensor, dict[str, float]]]


def arguments(description: str | None, steps: int, resumes: bool = False) -> argparse.Namespace:
    """Also makes torch repeatable, and keeps it to one core."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    heap.keep_what_is_freed()  # page faults would take over a third of each step
    return command.arguments(description, steps, resumes)


def fastest_precision() -> torch.autocast:
    """bfloat16 on the processors that have it. On the others it is far slower than float32."""
    return torch.autocast("cpu", torch.bfloat16, torch.cpu._is_avx512_bf16_supported())


class Muon(torch.optim.Optimizer):
    """Momentum whose step is made nearly orthogonal (Jordan et al., 2024).

    torch's own takes only matrices, and always works in bfloat16.
    """

    def __init__(self, weights: list[nn.Parameter]) -> None:
        super().__init__(weights, {"lr": 0.0})

    def step(self) -> None:
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            x = weight.grad.lerp(momentum.lerp_(weight.grad, 0.05), 0.95).flatten(1)
            tall = x.shape[0] > x.shape[1]
            x = (x.T if tall else x) / (x.norm() + 1e-7)
            with fastest_precision():
                for _ in range(4):
                    gram = x @ x.T
                    x = 3.4445 * x + torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315) @ x
            size = 0.2 * max(x.shape) ** 0.5  # as large as AdamW's steps are
            weight.data.mul_(1 - 0.03 * group["lr"])
            weight.data.add_((x.T if tall else x).reshape(weight.shape), alpha=-group["lr"] * size)


def train(model: nn.Module, step: Step, checkpoint: Path, steps: int, rate: float = 3e-3) -> None:
    """Run, or resume, up to `steps`. Each step's data is seeded by the step's number.

    The rate holds for the first half and then falls to nothing, so `steps` can be changed freely
    until a run is half done.
    """
    tables = [m.weight for m in model.modules() if isinstance(m, nn.Embedding)]
    matrices = [
        p
        for p in model.parameters()
        if p.ndim > 1 and min(p.flatten(1).shape) >= 16 and not any(p is t for t in tables)
    ]
    others = [p for p in model.parameters() if not any(p is m for m in matrices)]
    optimisers = [Muon(matrices), torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0)]
    parts, done = [model, *optimisers], 0
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    reports, started = [], time.process_time()
    for number in range(done + 1, steps + 1):
        loss, report = step(np.random.default_rng(number))
        model.zero_grad()
        loss.backward()
        reports.append(report)
        if torch.isfinite(nn.utils.clip_grad_norm_(model.parameters(), 1.0)):
            share = min(number / WARM_UP_STEPS, 1, 2 * (1 - number / steps) + 0.01)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = rate * share
                optimiser.step()
        if number % REPORT_EVERY == 0 or number == steps:
            torch.save((number, [p.state_dict() for p in parts]), checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            means = " ".join(f"{k} {np.nanmean([r[k] for r in reports]):.3f}" for k in report)
            print(f"step {number}, {time.process_time() - started:.0f} s: {means}", flush=True)
            reports = []


class _Streaming(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, x: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        carry = Carry(state)
        results = self.network(x.unsqueeze(0), carry)
        return *(y.reshape(-1, *map(int, y.shape[2:])) for y in results), *carry.kept


def export(network: nn.Module, frame_shape: tuple[int, ...], path: Path) -> None:
    """Write a graph in the form that `unbraid.dsp.network.Network` runs."""
    example, carry = torch.zeros(7, *frame_shape), Carry()
    results = [f"result{i}" for i, _ in enumerate(network(example.unsqueeze(0), carry))]
    state = [f"state{i}" for i, _ in enumerate(carry.kept)]
    torch.onnx.export(
        _Streaming(network).eval(),
        (example, *(kept.detach() for kept in carry.kept)),
        path,
        input_names=["frames", *state],
        output_names=[*results, *(f"next_{name}" for name in state)],
        dynamic_axes={name: {0: "time"} for name in ("frames", *results)},
        opset_version=17,
        dynamo=False,
    )
    model = onnx.load(path)
    _state_lengths(model)
    _halve_weights(model.graph)
    helper.set_model_props(model, {FORMAT_KEY: str(FORMAT_VERSION)})
    onnx.save(model, path)


def _state_lengths(model: onnx.ModelProto) -> None:
    """Say that every convolution is as long as the input, or onnxruntime will not fuse its sum."""
    convolved = {node.output[0] for node in model.graph.node if node.op_type == "Conv"}
    for value in onnx.shape_inference.infer_shapes(model).graph.value_info:
        if value.name in convolved:
            value.type.tensor_type.shape.dim[2].dim_param = "time"
            model.graph.value_info.append(value)


def _halve_weights(graph: onnx.GraphProto) -> None:
    """Store weights as float16; onnxruntime widens them again when it loads the graph."""
    for weight in graph.initializer:
        if weight.data_type == onnx.TensorProto.FLOAT:
            name, half = weight.name, numpy_helper.to_array(weight).astype(np.float16)
            weight.CopyFrom(numpy_helper.from_array(half, f"{name}_half"))
            widen = helper.make_node("Cast", [weight.name], [name], to=onnx.TensorProto.FLOAT)
            graph.node.insert(0, widen)
