"""Train the network that says who is talking, and how many at once: speakers.onnx.

Every 40 ms it gives an embedding. The direction of a sum of these is trained to name the speaker,
so any stretch of a recording can be judged from one pass over it. It goes on from the shipped
convolutions, unless --afresh is given.

python -m unbraid.presets.recipes.speakers WORK
"""

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers import features
from unbraid.dsp.speakers.features import BANDS, SPECTRA_PER_STEP
from unbraid.presets.recipes import scenes, training
from unbraid.presets.recipes.conversations import STEPS, Conversations
from unbraid.presets.recipes.layers import Carry
from unbraid.presets.recipes.restoring import restore_normalised

BATCH = 64
WIDTH = 256
DIMENSIONS = 128
SCALE, MARGIN = 24.0, 0.2  # of the additive-margin softmax
RIVAL_MARGIN = 0.05


def over_bands(inputs: int, outputs: int, bands: int) -> nn.Sequential:
    """A convolution on (batch, channels, time, bands), which halves the number of bands."""
    convolution = nn.Conv2d(inputs, outputs, (3, bands), (1, 2), (1, bands // 2), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def over_time(inputs: int, outputs: int, reach: int = 0) -> nn.Sequential:
    """A convolution on (batch, channels, time), over each step and the two `reach` away."""
    convolution = nn.Conv1d(inputs, outputs, 3 if reach else 1, 1, reach, reach or 1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(outputs), nn.ReLU(inplace=True))


class SpeakerNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Sequential(over_bands(SPECTRA_PER_STEP, 16, 5), over_bands(16, 32, 3))
        self.gather = over_time(32 * BANDS // 4, WIDTH)
        self.blocks = nn.ModuleList(over_time(WIDTH, WIDTH, reach) for reach in (1, 2, 3))
        widen, project = over_time(WIDTH, 3 * WIDTH), over_time(3 * WIDTH, DIMENSIONS)[:2]
        self.embed = nn.Sequential(widen, project)
        self.narrow = over_time(WIDTH, 64)
        self.recurrent = nn.LSTM(64, 48, batch_first=True, bidirectional=True)
        self.count = nn.Linear(96, 2)

    def forward(self, spectra: Tensor, carry: Carry) -> tuple[Tensor, Tensor]:
        """Embeddings, and the log odds that one person or more talks and that two do."""
        x = self.stem(spectra.transpose(1, 2).contiguous(memory_format=torch.channels_last))
        x = x.permute(0, 3, 1, 2).reshape(int(spectra.shape[0]), 32 * BANDS // 4, -1)
        x = self.gather(x)
        for block in self.blocks:
            x = x + block(x)
        followed, _ = self.recurrent(self.narrow(x).transpose(1, 2))
        return self.embed(x).transpose(1, 2), self.count(followed)


def described(audio: Floats, rng: Generator) -> Floats:
    """Features, against a level that is somewhat off, and sometimes with a few bands hidden."""
    frames = sliding_window_view(np.pad(audio, features.LEAD), features.WINDOW)[:: features.HOP]
    power = features.mel_power(frames)
    level = features.loudness(power).mean() * scenes.gain(rng.normal(1, 6))
    spectra = features.relative_log(power, level)
    if rng.random() < 0.3:
        hidden = spectra[:, (low := rng.integers(BANDS - 8)) : low + rng.integers(2, 9)]
        hidden[:] = hidden.mean()
    return spectra.reshape(STEPS, SPECTRA_PER_STEP, BANDS)


def batch(conversations: Conversations, rng: Generator) -> tuple[Tensor, Tensor, Tensor]:
    """Features, when each of a moment's two people talks, and who they are."""
    # Where a whole batch shares its room and microphone, those are no clue to the speaker.
    alike, channel = rng.random() < 0.65, conversations.channel(rng, telephone=0.3)
    response = conversations.response(rng) if alike else None
    moments = [
        conversations.moment(rng, channel if alike else conversations.channel(rng), response)
        for _ in range(BATCH)
    ]
    spectra = torch.from_numpy(np.stack([described(moment.audio, rng) for moment in moments]))
    talking = torch.from_numpy(np.stack([moment.talking for moment in moments]))
    return spectra, talking, torch.tensor([moment.speakers for moment in moments])


def naming_loss(
    embeddings: Tensor, talking: Tensor, speakers: Tensor, centres: Tensor, rng: Generator
) -> tuple[Tensor, float]:
    """Each speaker must be named from their solo talk, from a short part of it, and in overlap."""
    both = talking.all(1, keepdim=True).expand_as(talking)
    middles, reaches = (
        torch.from_numpy(rng.integers(*r, (BATCH, 2, 1))) for r in ((0, STEPS), (4, 14))
    )
    short = (torch.arange(STEPS) - middles).abs() < reaches
    pools = torch.stack([talking & ~both, talking & ~both & short, both]).float()
    weights = (pools.sum(-1) / 25).clamp(max=1) * torch.tensor([1, 0.7, 0.5])[:, None, None]
    used = (pools.sum(-1) > 4) & (speakers >= 0)
    pooled = functional.normalize(torch.einsum("pbst,btd->pbsd", pools, embeddings)[used], dim=-1)
    own, other = (s.expand_as(used)[used] for s in (speakers, speakers.flip(1)))
    overlapped, rows = used.nonzero()[:, 0] == 2, torch.arange(len(own))
    handicap = torch.zeros(len(own), len(centres))
    handicap[rows[overlapped], other[overlapped]] = 2  # the other talker is no wrong answer
    handicap[rows, own] = MARGIN * ~overlapped
    cosines = pooled @ functional.normalize(centres, dim=-1).T
    # The batch's other people are wrong answers too. Without them, all who share a telephone line
    # or a room would come out alike, and could not be counted.
    whole = used.nonzero()[:, 0] == 0
    excused = (own[:, None] == own[whole]) | (other[:, None] == own[whole]) | overlapped[:, None]
    rivals = pooled @ pooled[whole].T - RIVAL_MARGIN - 2 * excused
    logits = SCALE * torch.cat([cosines - handicap, rivals], 1)
    losses = functional.cross_entropy(logits, own, reduction="none")
    named = (cosines.argmax(1) == own)[whole].float().mean().item()
    return (losses * weights[used]).sum() / weights[used].sum(), named


def main() -> None:
    args = training.arguments(__doc__, steps=8_800, resumes=True)
    conversations, network = Conversations(args.work), SpeakerNetwork()
    centres = nn.Embedding(conversations.speakers, DIMENSIONS)
    centres.weight.data *= 0.03
    if not args.afresh:
        spectra, *_ = batch(conversations, np.random.default_rng(0))
        restore_normalised(network, args.start / "speakers.onnx", spectra, Carry())

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        spectra, talking, speakers = batch(conversations, rng)
        with training.fastest_precision():
            embeddings, odds = (result.float() for result in network(spectra, Carry()))
        naming, named = naming_loss(embeddings, talking, speakers, centres.weight, rng)
        counted = torch.stack([talking.any(1), talking.all(1)], -1).float()
        speech, overlap = functional.binary_cross_entropy_with_logits(
            odds, counted, reduction="none"
        ).mean((0, 1))
        report = {"naming": naming, "speech": speech, "overlap": overlap}
        report = {name: loss.item() for name, loss in report.items()} | {"named": named}
        return naming + 3 * speech + 8 * overlap, report

    model = nn.ModuleList([network, centres])
    training.train(model, step, args.work / "speakers.pt", args.steps, rate=3e-3)
    training.export(network.eval(), (SPECTRA_PER_STEP, BANDS), args.out / "speakers.onnx")


if __name__ == "__main__":
    main()
