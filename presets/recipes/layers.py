"""Streaming layers on (batch, time, places, channels); a place is a band or a semitone.

That is the layout of oneDNN's channels-last convolutions, which training uses. In an exported
graph the transposes between two convolutions cancel, and onnxruntime fuses the sums between them.
Weights are kept as matrices, which the Muon optimiser needs.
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


def sizes(x: Tensor) -> tuple[int, int, int]:
    """All but the time axis, as plain numbers, so that an exported graph need not work them out."""
    batch, _, places, channels = x.shape
    return int(batch), int(places), int(channels)


class Dense(nn.Linear):
    """Mixes the channels of each place."""

    def forward(self, x: Tensor) -> Tensor:
        return convolve(x, self, (1, 1))


def convolve(x: Tensor, linear: nn.Linear, taps: tuple[int, int], stride: int = 1) -> Tensor:
    """`linear` over (time, place) taps. Time shrinks; places are padded."""
    weight = linear.weight.view(linear.out_features, *taps, sizes(x)[2]).permute(0, 3, 1, 2)
    layout = {"padding": (0, stride * (taps[1] // 2)), "dilation": (1, stride)}
    y = functional.conv2d(x.permute(0, 3, 1, 2), weight, linear.bias, **layout)
    return y.permute(0, 2, 3, 1)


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
        batch, places, channels = sizes(x)
        x = torch.cat([carry.take(x, batch, self.taps - 1, places, channels), x], 1)
        carry.kept.append(x[:, 1 - self.taps :])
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
        x = x.transpose(0, 1) if batch > 1 else x
        y, state = self.lstm(x.reshape(-1, batch * places, channels), state)
        carry.kept.extend(state)
        if batch > 1:
            return y.reshape(-1, batch, places, self.lstm.hidden_size).transpose(0, 1)
        return y.reshape(1, -1, places, self.lstm.hidden_size)


class Overview(nn.Module):
    """Squeezes all places into one vector, follows it through time, and hands it back to each."""

    def __init__(self, places: int, channels: int, narrow: int, hidden: int) -> None:
        super().__init__()
        self.squeeze, self.widen = Dense(channels, narrow), Dense(narrow, channels)
        self.gather = nn.Linear(places * narrow, hidden)
        self.norm = nn.LayerNorm(hidden)
        self.recurrent = Recurrent(hidden, hidden)
        self.scatter = nn.Linear(hidden, places * narrow)

    def forward(self, x: Tensor, carry: Carry) -> Tensor:
        batch, places, _ = sizes(x)
        whole = self.norm(self.gather(self.squeeze(x).reshape(-1, self.gather.in_features)))
        followed = self.recurrent(whole.reshape(batch, -1, 1, self.gather.out_features), carry)
        whole = whole.relu().add(followed.reshape(-1, self.gather.out_features), alpha=2)
        return self.widen(self.scatter(whole).reshape(batch, -1, places, self.widen.in_features))
