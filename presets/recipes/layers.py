"""Streaming layers on (time, batch, places, channels); a place is a band or a semitone.

That layout is what both oneDNN's channels-last convolutions and its LSTM want, so training
never transposes. Weights are kept as matrices, which the Muon optimiser needs.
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


def sizes(x: Tensor) -> tuple[int, ...]:
    """All but the time axis, as plain numbers, so that an exported graph need not work them out."""
    return tuple(int(size) for size in x.shape[1:])


class Dense(nn.Linear):
    """Works on a matrix, so that onnxruntime adds the bias within the product."""

    def forward(self, x: Tensor) -> Tensor:
        rows = super().forward(x.reshape(-1, self.in_features))
        return rows.reshape(-1, *sizes(x)[:-1], self.out_features)


def convolve(x: Tensor, linear: nn.Linear, taps: tuple[int, int], stride: int = 1) -> Tensor:
    """`linear` over (time, place) taps, of which one is 1. Time shrinks; places are padded."""
    batch, places, channels = sizes(x)
    weight = linear.weight.view(linear.out_features, *taps, channels).permute(0, 3, 1, 2)
    layout = {"padding": (0, stride * (taps[1] // 2)), "dilation": (1, stride)}
    image = x.reshape(1, -1, places if taps[0] == 1 else batch * places, channels)
    y = functional.conv2d(image.permute(0, 3, 1, 2), weight, linear.bias, **layout)
    return y.permute(0, 2, 3, 1).reshape(-1, batch, places, linear.out_features)


class Across(nn.Module):
    """Convolution over each place and the two that are `stride` away."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.linear, self.stride = nn.Linear(3 * inputs, outputs), stride

    def forward(self, x: Tensor) -> Tensor:
        return convolve(x, self.linear, (1, 3), self.stride)


class Along(nn.Module):
    """Causal convolution over time."""

    def __init__(self, inputs: int, outputs: int, taps: int = 3) -> None:
        super().__init__()
        self.linear, self.taps = nn.Linear(taps * inputs, outputs), taps

    def forward(self, x: Tensor, carry: Carry) -> Tensor:
        x = torch.cat([carry.take(x, self.taps - 1, *sizes(x)), x])
        carry.kept.append(x[1 - self.taps :])
        return convolve(x, self.linear, (self.taps, 1))


class Recurrent(nn.Module):
    """One LSTM, run on every place separately."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(inputs, hidden)
        self.lstm.bias_hh_l0.data[hidden : 2 * hidden] += 1  # start by remembering

    def forward(self, x: Tensor, carry: Carry) -> Tensor:
        batch, places, channels = sizes(x)
        shape = (1, batch * places, self.lstm.hidden_size)
        state = carry.take(x, *shape), carry.take(x, *shape)
        y, state = self.lstm(x.reshape(-1, batch * places, channels), state)
        carry.kept.extend(state)
        return y.reshape(-1, batch, places, self.lstm.hidden_size)


class Overview(nn.Module):
    """Squeezes all places into one vector, follows it through time, and hands it back to each."""

    def __init__(self, places: int, channels: int, narrow: int, hidden: int) -> None:
        super().__init__()
        self.squeeze, self.widen = Dense(channels, narrow), Dense(narrow, channels)
        self.gather = Dense(places * narrow, hidden)
        self.norm = nn.LayerNorm(hidden)
        self.recurrent = Recurrent(hidden, hidden)
        self.scatter = Dense(hidden, places * narrow)

    def forward(self, x: Tensor, carry: Carry) -> Tensor:
        batch, places, _ = sizes(x)
        whole = self.squeeze(x).reshape(-1, batch, 1, self.gather.in_features)
        whole = self.norm(self.gather(whole))
        whole = whole.relu() + 2 * self.recurrent(whole, carry)
        return self.widen(self.scatter(whole).reshape(-1, batch, places, self.widen.in_features))
