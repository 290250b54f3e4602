"""The network behind both the speech prior and the two-voice masks.

The forward half is causal and gives the live answer. The backward half reads the forward half's
result from the future to the past, and corrects that answer for files. Both answer for the frame
before the newest one they have seen. The forward half may also give a prompt answer, for the
newest frame itself.
"""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from unbraid.dsp.separation.networks.features import FRAME_MS, LINES, OVERLAP, POOL, SINGLE_BINS
from unbraid.dsp.separation.networks.features import stft as framing
from unbraid.presets.recipes import training
from unbraid.presets.recipes.corpus import RATE
from unbraid.presets.recipes.layers import Across, Along, Carry, Dense, Overview, Recurrent, sizes
from unbraid.presets.recipes.restoring import restore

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


class Revision(nn.Module):
    """A further sweep. It starts by changing nothing, so a trained network can be given one."""

    def __init__(self) -> None:
        super().__init__()
        self.sweep, self.change = Sweep(), Dense(WIDTH, WIDTH)
        for parameter in (*self.sweep.logits.parameters(), *self.change.parameters()):
            parameter.data *= 0

    def forward(self, hidden: Tensor, logits: Tensor, carry: Carry) -> tuple[Tensor, Tensor]:
        swept, correction = self.sweep(hidden, carry)
        return hidden + self.change(swept), logits + correction


class Conditioning(nn.Module):
    """Scales and shifts each channel of each band, according to a frame's cues."""

    def __init__(self, cues: int) -> None:
        super().__init__()
        self.hear, self.change = nn.Linear(cues, 32), nn.Linear(32, 2 * BANDS * WIDTH)
        self.change.weight.data *= 0.05
        self.change.bias.data *= 0

    def forward(self, x: Tensor, column: Tensor) -> Tensor:
        cues = column[..., : self.hear.in_features].reshape(-1, self.hear.in_features)
        changes = self.change(self.hear(cues).tanh()).reshape(sizes(x)[0], -1, BANDS, 2 * WIDTH)
        return x + x * changes[..., :WIDTH] + changes[..., WIDTH:]


class Forward(nn.Module):
    """If it takes `cues`, those are in the first lines of the last feature."""

    def __init__(self, features: int, prompt: bool, cues: int, revised: bool) -> None:
        super().__init__()
        self.inputs = (features - bool(cues)) * LINES_PER_BAND
        self.conditioning = Conditioning(cues) if cues else None
        self.embed = Along(self.inputs, WIDTH, taps=2)
        self.band = nn.Parameter(0.1 * torch.randn(1, BANDS, WIDTH))
        self.blend = Across(WIDTH, WIDTH)
        self.sweep = Sweep()
        self.revision = Revision() if revised else None
        self.prompt = Dense(WIDTH + self.inputs, LINES_PER_BAND) if prompt else None

    def forward(self, features: Tensor, carry: Carry) -> tuple[Tensor, ...]:
        """(batch, time, LINES, features) to the hidden state and (batch, time, LINES) logits."""
        lines = features[..., :-1] if self.conditioning else features
        bands = lines.reshape(sizes(features)[0], -1, BANDS, self.inputs)
        x = self.embed(bands, carry)
        if self.conditioning:
            x = self.conditioning(x, features[..., -1])
        x = x + self.blend((x + self.band.to(x.dtype)).relu())
        hidden, logits = self.sweep(x, carry)
        if self.revision:
            hidden, logits = self.revision(hidden, logits, carry)
        if self.prompt is None:
            return hidden, logits
        prompt = self.prompt(torch.cat([hidden, bands], -1))
        return hidden, logits, prompt.reshape(sizes(x)[0], -1, LINES)


class Backward(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.sweep = Sweep()

    def forward(self, hidden: Tensor, carry: Carry) -> tuple[Tensor]:
        """A correction to the forward half's logits. Time runs backwards, in and out."""
        return (self.sweep(hidden, carry)[1],)


class MaskNetwork(nn.Module):
    def __init__(
        self, features: int, prompt: bool = False, cues: int = 0, revised: bool = False
    ) -> None:
        super().__init__()
        self.causal, self.hindsight = Forward(features, prompt, cues, revised), Backward()
        self._features = features

    def restore(self, folder: Path, name: str) -> None:
        """From exported graphs. If they give no prompt answer, that starts as the delayed one."""
        restore(self.hindsight, folder / f"{name}-backward.onnx")
        if "prompt.bias" in restore(self.causal, folder / f"{name}-forward.onnx"):
            prompt, logits = self.causal.prompt, self.causal.sweep.logits
            assert prompt is not None
            prompt.weight.data = functional.pad(logits.weight.data, (0, self.causal.inputs))
            prompt.bias.data = logits.bias.data.clone()

    def export(self, folder: Path, name: str) -> None:
        training.export(self.causal, (LINES, self._features), folder / f"{name}-forward.onnx")
        training.export(self.hindsight, (BANDS, WIDTH), folder / f"{name}-backward.onnx")

    def forward(self, features: Tensor, files: int | None = None) -> list[Tensor]:
        """Masks as (batch, time - 1, LINES): live, for files, and any prompt one.

        If `files` is given, only so many of the batch's first examples are answered for files.
        """
        with training.fastest_precision():
            hidden, live, *prompt = self.causal(features, Carry())
            corrected = live[:files] + self.hindsight(hidden[:files].flip(1), Carry())[0].flip(1)
        logits = [live[:, 1:], corrected[:, 1:], *(answer[:, :-1] for answer in prompt)]
        return [answer.float().sigmoid() for answer in logits]


def spread(masks: Tensor) -> Tensor:
    """From lines to the bins of `stft`."""
    pooled = masks[..., SINGLE_BINS:, None].expand(*masks.shape[:-1], -1, POOL).flatten(-2)
    return torch.cat([masks[..., :SINGLE_BINS], pooled, masks[..., -1:]], -1)


def pooled(power: Tensor) -> Tensor:
    """From the bins of `stft` to lines."""
    groups = power[..., SINGLE_BINS:-1].unflatten(-1, (-1, POOL))
    return torch.cat([power[..., :SINGLE_BINS], groups.sum(-1)], -1)


def stft(audio: Tensor) -> Tensor:
    """(batch, samples) to (batch, frames, bins), with the engine's window."""
    window = torch.from_numpy(framing(RATE).window)
    return torch.fft.rfft(audio.unfold(-1, OVERLAP * HOP, HOP) * window)


def istft(spectra: Tensor, synthesis_ms: float = FRAME_MS) -> Tensor:
    """The samples that three frames cover: the first is sample 2 × HOP of what was analysed."""
    frames = framing(RATE, synthesis_ms)
    window = functional.pad(torch.from_numpy(frames.synthesis_window), (frames.trim, 0))
    early, middle, late = (torch.fft.irfft(spectra) * window).split(HOP, -1)
    return (early[..., 2:, :] + middle[..., 1:-1, :] + late[..., :-2, :]).flatten(-2)
