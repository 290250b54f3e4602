"""Reads an exported graph's weights back into its network, so that training can go on from them."""

from pathlib import Path

import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn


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
            keys = "weight_ih_l0", "weight_hh_l0", "bias_ih_l0", "bias_hh_l0"
            found |= {f"{name}.{k}": _torch_gates(v) for k, v in zip(keys, parts, strict=True)}
        elif node.op_type == "Add" and (offset := stored.get(node.input[1])) is not None:
            found |= {k: offset for k in wanted.keys() - found if wanted[k].shape == offset.shape}
    for name, value in found.items():
        wanted[name].data.copy_(value)
    return [name.removeprefix("network.") for name in wanted if name not in found]


def restore_normalised(network: nn.Module, path: Path, *example: object) -> None:
    """The same for convolutions that are followed by batch normalisation, and for nothing else.

    The exporter folds each pair into one. The network is therefore run on an `example` batch, and
    each normalisation is set to undo itself on that.
    """
    graph = onnx.load(path).graph
    stored = _weights(graph)
    folded = (node.input[1:] for node in graph.node if node.op_type == "Conv")

    def unfold(pair: nn.Sequential, inputs: tuple[Tensor]) -> None:
        (convolution, norm, *_), (weight, bias) = pair, (stored[name] for name in next(folded))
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


def _weights(graph: onnx.GraphProto) -> dict[str, Tensor]:
    return {
        weight.name.removesuffix("_half"): torch.tensor(numpy_helper.to_array(weight)).float()
        for weight in graph.initializer
    }


def _torch_gates(weights: Tensor) -> Tensor:
    enter, leave, forget, cell = weights.chunk(4)
    return torch.cat([enter, forget, cell, leave])
