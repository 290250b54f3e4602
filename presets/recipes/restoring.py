"""Reads an exported graph's weights back into its network, so that training can go on from them."""

from pathlib import Path

import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

_LSTM_KEYS = "weight_ih", "weight_hh", "bias_ih", "bias_hh"


def restore(network: nn.Module, path: Path) -> list[str]:
    """Undo `training.export`. Returns the names of the parameters that the graph does not have.

    The exporter keeps the name of a weight only if it has not rearranged it. The others are
    known by the node that uses them.
    """
    graph = onnx.load(path).graph
    stored = _weights(graph)
    wanted = dict(network.named_parameters(prefix="network"))
    found = {name: stored[name] for name in wanted if name in stored}
    modules = network.named_modules(prefix="network")
    lstms = (name for name, module in modules if isinstance(module, nn.LSTM))
    for node in graph.node:
        if node.op_type == "Conv":
            name = node.input[2].removesuffix("bias") + "weight"
            found[name] = stored[node.input[1]].permute(0, 2, 3, 1).flatten(1)
        elif node.op_type == "LSTM":
            name, (inputs, hidden, biases) = next(lstms), (stored[i][0] for i in node.input[1:4])
            parts = inputs, hidden, *biases.chunk(2)
            for key, value in zip(_LSTM_KEYS, parts, strict=True):
                found[f"{name}.{key}_l0"] = _torch_gates(value)
        elif node.op_type == "Add" and (offset := stored.get(node.input[1])) is not None:
            found |= {k: offset for k in wanted.keys() - found if wanted[k].shape == offset.shape}
    for name, value in found.items():
        wanted[name].data.copy_(value)
    return [name.removeprefix("network.") for name in wanted if name not in found]


def restore_normalised(network: nn.Module, path: Path, *example: object) -> None:
    """The same for the speaker network, whose convolutions are followed by batch normalisation.

    The exporter folds each pair into one. The network is therefore run on an `example` batch, and
    each normalisation is set to undo itself on that. Pairs beyond the graph's are left as they are.
    """
    graph = onnx.load(path).graph
    stored = _weights(graph)
    folded = (node.input[1:] for node in graph.node if node.op_type == "Conv")

    def unfold(pair: nn.Sequential, inputs: tuple[Tensor]) -> None:
        if not (names := next(folded, None)):
            return
        (convolution, norm, *_), (weight, bias) = pair, (stored[name] for name in names)
        convolution.weight.data.copy_(weight)
        variance, mean = torch.var_mean(convolution(*inputs).transpose(0, 1).flatten(1), 1)
        norm.weight.data, norm.bias.data = (variance + norm.eps).sqrt(), mean + bias

    kinds = nn.BatchNorm1d, nn.BatchNorm2d
    pairs = [m for m in network.modules() if any(isinstance(c, kinds) for c in m.children())]
    hooks = [pair.register_forward_pre_hook(unfold) for pair in pairs]
    with torch.no_grad():
        network(*example)
    for hook in hooks:
        hook.remove()
    lstm, product = (next(n for n in graph.node if n.op_type == k) for k in ("LSTM", "MatMul"))
    for side, ending in enumerate(("l0", "l0_reverse")):
        inputs, hidden, biases = (stored[name][side] for name in lstm.input[1:4])
        for key, value in zip(_LSTM_KEYS, (inputs, hidden, *biases.chunk(2)), strict=True):
            network.get_parameter(f"recurrent.{key}_{ending}").data.copy_(_torch_gates(value))
    network.get_parameter("count.weight").data.copy_(stored[product.input[1]].T)
    network.get_parameter("count.bias").data.copy_(stored["network.count.bias"])


def _weights(graph: onnx.GraphProto) -> dict[str, Tensor]:
    return {
        weight.name.removesuffix("_half"): torch.tensor(numpy_helper.to_array(weight)).float()
        for weight in graph.initializer
    }


def _torch_gates(weights: Tensor) -> Tensor:
    enter, leave, forget, cell = weights.chunk(4)
    return torch.cat([enter, forget, cell, leave])
