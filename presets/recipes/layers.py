"""Streaming layers on (time, batch, places, channels); a place is a band or a semitone.

That layout is what both oneDNN's channels-last convolutions and its LSTM want, so training
never transposes. Weights are kept as matrices, which the Muon optimiser needs. onnxruntime
convolves channels-first, so convolutions are exported as matrix products instead.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional


class Carry:
    """Hands each layer the state it left in the last block, and collects the new one."""

    def __init__(self, given: tuple[Tensor, ...] = ()) -> None:
        self._given = list(given)
        self.kept: list[Tensor] = []

    def take(self, like: Tensor, *shape: int) -> Tensor:
        return self._given.pop(0) if self._given else like.new_zeros(shape)


class Across(nn.Module):
    """Convolution over each place and the two that are `stride` away."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.linear, self.stride = nn.Linear(3 * inputs, outputs), stride

    def forward(self, x: Tensor) -> Tensor:
        _, batch, places, channels = x.shape
        step = self.stride
        if torch.onnx.is_in_onnx_export():
            edge = torch.zeros_like(x[:, :, :step])
            below = torch.cat([edge, x[:, :, :-step]], 2)
            return self.linear(torch.cat([below, x, torch.cat([x[:, :, step:], edge], 2)], 3))
        weight = self.linear.weight.view(-1, 1, 3, channels).permute(0, 3, 1, 2)
        image = x.reshape(1, -1, places, channels).permute(0, 3, 1, 2)
        y = functional.conv2d(image, weight, self.linear.bias, 1, (0, step), (1, step))
        return y.permute(0, 2, 3, 1).reshape(-1, batch, places, self.linear.out_features)


class Along(nn.Module):
    """Causal convolution over time."""

    def __init__(self, inputs: int, outputs: int, taps: int = 3, stride: int = 1) -> None:
        super().__init__()
        self.linear, self.taps, self.stride = nn.Linear(taps * inputs, outputs), taps, stride

    def forward(self, x: Tensor, carry: Carry) -> Tensor:
        _, batch, places, channels = x.shape
        reach = (self.taps - 1) * self.stride
        x = torch.cat([carry.take(x, reach, batch, places, channels), x])
        carry.kept.append(x[-reach:])
        if torch.onnx.is_in_onnx_export():
            taps = [x[k : k - reach or None] for k in range(0, reach + 1, self.stride)]
            return self.linear(torch.cat(taps, 3))
        weight = self.linear.weight.view(-1, self.taps, 1, channels).permute(0, 3, 1, 2)
        image = x.reshape(1, -1, batch * places, channels).permute(0, 3, 1, 2)
        y = functional.conv2d(image, weight, self.linear.bias, dilation=(self.stride, 1))
        return y.permute(0, 2, 3, 1).reshape(-1, batch, places, self.linear.out_features)


class Recurrent(nn.Module):
    """One LSTM, run on every place separately."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(inputs, hidden)
        self.lstm.bias_hh_l0.data[hidden : 2 * hidden] += 1  # start by remembering

    def forward(self, x: Tensor, carry: Carry) -> Tensor:
        _, batch, places, channels = x.shape
        shape = (1, batch * places, self.lstm.hidden_size)
        state = carry.take(x, *shape), carry.take(x, *shape)
        y, state = self.lstm(x.reshape(-1, batch * places, channels), state)
        carry.kept.extend(state)
        return y.reshape(-1, batch, places, self.lstm.hidden_size)


class Overview(nn.Module):
    """Squeezes all places into one vector, follows it through time, and hands it back to each."""

    def __init__(self, places: int, channels: int, narrow: int, hidden: int) -> None:
        super().__init__()
        self.squeeze, self.widen = nn.Linear(channels, narrow), nn.Linear(narrow, channels)
        self.gather = nn.Linear(places * narrow, hidden)
        self.norm = nn.LayerNorm(hidden)
        self.recurrent = Recurrent(hidden, hidden)
        self.scatter = nn.Linear(hidden, places * narrow)

    def forward(self, x: Tensor, carry: Carry) -> Tensor:
        _, batch, places, _ = x.shape
        whole = self.squeeze(x).reshape(-1, batch, 1, self.gather.in_features)
        whole = self.norm(self.gather(whole))
        whole = whole.relu() + 2 * self.recurrent(whole, carry)
        return self.widen(self.scatter(whole).reshape(-1, batch, places, self.widen.in_features))
