"""The network behind both the speech prior and the two-voice masks.

The forward half is causal and gives the live answer. The backward half reads the forward half's
result from the future to the past, and corrects that answer for files. Both answer for the frame
before the newest one they have seen.
"""

from pathlib import Path

import torch
from torch import Tensor, nn

from unbraid.dsp.separation.features import BINS, LINE_OF_BIN, LINES, OVERLAP
from unbraid.presets.recipes import training
from unbraid.presets.recipes.layers import Across, Along, Carry, Dense, Overview, Recurrent, sizes

LINES_PER_BAND = 8
BANDS = LINES // LINES_PER_BAND
WIDTH = 48
HOP = 256


class Sweep(nn.Module):
    """One pass through time: over the whole spectrum, then within each band."""

    def __init__(self) -> None:
        super().__init__()
        self.overview = Overview(BANDS, WIDTH, 16, 192)
        self.norm = nn.LayerNorm(WIDTH)
        self.recurrent = Recurrent(WIDTH, WIDTH)
        self.blend, self.logits = Across(WIDTH, WIDTH), Dense(WIDTH, LINES_PER_BAND)

    def forward(self, x: Tensor, carry: Carry) -> tuple[Tensor, Tensor]:
        x = self.norm(x + self.overview(x, carry))
        x = x + 2 * self.recurrent(x, carry)
        x = x + self.blend(x).relu()
        return x, self.logits(x).reshape(sizes(x)[0], -1, LINES)


class Forward(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.inputs = features * LINES_PER_BAND
        self.embed = Along(self.inputs, WIDTH, taps=2)
        self.band = nn.Parameter(0.1 * torch.randn(1, BANDS, WIDTH))
        self.blend = Across(WIDTH, WIDTH)
        self.sweep = Sweep()

    def forward(self, features: Tensor, carry: Carry) -> tuple[Tensor, Tensor]:
        """(batch, time, LINES, features) to the hidden state and (batch, time, LINES) logits."""
        x = self.embed(features.reshape(sizes(features)[0], -1, BANDS, self.inputs), carry)
        x = x + self.blend((x + self.band.to(x.dtype)).relu())
        hidden, logits = self.sweep(x, carry)
        return hidden, logits


class Backward(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.sweep = Sweep()

    def forward(self, hidden: Tensor, carry: Carry) -> tuple[Tensor]:
        """A correction to the forward half's logits. Time runs backwards, in and out."""
        return (self.sweep(hidden, carry)[1],)


class MaskNetwork(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.causal, self.hindsight, self._features = Forward(features), Backward(), features

    def export(self, folder: Path, name: str) -> None:
        training.export(self.causal, (LINES, self._features), folder / f"{name}-forward.onnx")
        training.export(self.hindsight, (BANDS, WIDTH), folder / f"{name}-backward.onnx")

    def forward(self, features: Tensor) -> Tensor:
        """Masks as (live or file, batch, time - 1, BINS + 1)."""
        with training.fastest_precision():
            hidden, live = self.causal(features, Carry())
            logits = torch.stack([live, live + self.hindsight(hidden.flip(1), Carry())[0].flip(1)])
        spread = torch.zeros(LINES, BINS + 1)
        spread[[*LINE_OF_BIN, LINES - 1], range(BINS + 1)] = 1
        return logits[:, :, 1:].float().sigmoid() @ spread


def stft(audio: Tensor) -> Tensor:
    """(batch, samples) to (batch, frames, BINS + 1), with the engine's window."""
    window = torch.hann_window(OVERLAP * HOP).sqrt()
    return torch.fft.rfft(audio.unfold(-1, OVERLAP * HOP, HOP) * window)


def istft(spectra: Tensor) -> Tensor:
    """The samples that three frames cover: the first is sample 2 × HOP of what was analysed."""
    window = torch.hann_window(OVERLAP * HOP).sqrt() * (2 / OVERLAP)
    early, middle, late = (torch.fft.irfft(spectra) * window).split(HOP, -1)
    return (early[..., 2:, :] + middle[..., 1:-1, :] + late[..., :-2, :]).flatten(-2)
