"""Train the network that says who is talking, and how many at once: diariser.onnx.

Every 40 ms it gives an embedding. The direction of a sum of these is trained to name the speaker,
so any stretch of a recording can be judged from one pass over it. Its last dimensions follow a
teacher instead: see teacher.py. It goes on from speakers.onnx, unless --afresh is given. Voice
files hold the embeddings of that network, so it is never trained again itself.

python -m unbraid.presets.recipes.speakers WORK
"""

from pathlib import Path

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.hearing import features
from unbraid.dsp.speakers.hearing.features import BANDS, SPECTRA_PER_STEP
from unbraid.presets.recipes import scenes, teacher, training
from unbraid.presets.recipes.conversations import LENGTH, STEPS, Conversations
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
        self.widen = over_time(WIDTH, 3 * WIDTH)
        sizes = DIMENSIONS, teacher.DIMENSIONS
        self.heads = nn.ModuleList(over_time(3 * WIDTH, size)[:2] for size in sizes)
        self.narrow = over_time(WIDTH, 64)
        self.recurrent = nn.LSTM(64, 48, batch_first=True, bidirectional=True)
        self.count = nn.Linear(96, 2)
        self.manner: nn.Linear | None = None  # it is fitted afterwards

    def forward(self, spectra: Tensor, carry: Carry) -> tuple[Tensor, Tensor]:
        """Embeddings, and the log odds of talk, of two talkers, and of a whisper or a laugh."""
        x = self.stem(spectra.transpose(1, 2).contiguous(memory_format=torch.channels_last))
        x = x.permute(0, 3, 1, 2).reshape(int(spectra.shape[0]), 32 * BANDS // 4, -1)
        x = self.gather(x)
        for block in self.blocks:
            x = x + block(x)
        followed, _ = self.recurrent(self.narrow(x).transpose(1, 2))
        x = self.widen(x)
        odds = [self.count(followed)] + ([self.manner(x.transpose(1, 2))] if self.manner else [])
        return torch.cat([head(x) for head in self.heads], 1).transpose(1, 2), torch.cat(odds, -1)


def described(audio: Floats, rng: Generator) -> Floats:
    """Features, against a level that is somewhat off, and sometimes with a few bands hidden."""
    frames = sliding_window_view(np.pad(audio, features.LEAD), features.WINDOW)[:: features.HOP]
    power = features.mel_power(frames)
    power = power.reshape(STEPS, SPECTRA_PER_STEP, BANDS)
    level = features.levels(power) * scenes.gain(rng.normal(1, 5))
    spectra = features.relative_log(power, level[:, None, None])
    if rng.random() < 0.3:
        hidden = spectra[..., (low := rng.integers(BANDS - 8)) : low + rng.integers(2, 9)]
        hidden[:] = hidden.mean()
    return spectra


def batch(conversations: Conversations, rng: Generator) -> tuple[Tensor, ...]:
    """Features, when each of a moment's two people talks, whispers or laughs, and who they are."""
    # Where a whole batch shares its room and microphone, those are no clue to the speaker.
    alike, channel = rng.random() < 0.65, conversations.channel(rng, telephone=0.3)
    response = conversations.response(rng) if alike else None
    moments = [
        conversations.moment(rng, channel if alike else conversations.channel(rng), response)
        for _ in range(BATCH)
    ]
    spectra = torch.from_numpy(np.stack([described(moment.audio, rng) for moment in moments]))
    talking = torch.from_numpy(np.stack([moment.talking for moment in moments]))
    unusual = torch.from_numpy(np.stack([moment.unusual for moment in moments]))
    return spectra, talking, unusual, torch.tensor([moment.speakers for moment in moments])


def speaker_losses(
    embeddings: Tensor,
    talking: Tensor,
    speakers: Tensor,
    centres: Tensor,
    taught: Tensor,
    rng: Generator,
) -> Tensor:
    """How badly each speaker is named, and how far they lie from where the teacher has them.

    Both are judged from their solo talk, from a short part of it, and in overlap.
    """
    both = talking.all(1, keepdim=True).expand_as(talking)
    middles, reaches = (
        torch.from_numpy(rng.integers(*r, (BATCH, 2, 1))) for r in ((0, STEPS), (4, 14))
    )
    short = (torch.arange(STEPS) - middles).abs() < reaches
    pools = torch.stack([talking & ~both, talking & ~both & short, both]).float()
    weights = (pools.sum(-1) / 25).clamp(max=1) * torch.tensor([1, 0.7, 0.5])[:, None, None]
    used = (pools.sum(-1) > 4) & (speakers >= 0)
    sums = torch.einsum("pbst,btd->pbsd", pools, embeddings)[used].tensor_split([DIMENSIONS], 1)
    pooled, learned = (functional.normalize(each, dim=-1) for each in sums)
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
    naming = functional.cross_entropy(logits, own, reduction="none")
    straying = 1 - (learned * taught[own]).sum(1)
    return torch.stack([naming, straying]) @ weights[used] / weights[used].sum()


def prepared(conversations: Conversations, network: SpeakerNetwork, path: Path) -> list[Tensor]:
    """Each speaker's embedding by the network as it starts, and by the teacher."""
    if not path.exists():
        speakers, rng, centres = range(conversations.speakers), np.random.default_rng(0), []
        taught = teacher.embeddings(conversations.phrases(k, 3, teacher.PHRASE) for k in speakers)
        order = rng.permutation(len(speakers))  # since it normalises each batch
        for some in np.array_split(order, len(order) // BATCH):
            heard = [described(conversations.phrases(k, 1, LENGTH)[0], rng) for k in some]
            with torch.no_grad():
                centres += network(torch.from_numpy(np.stack(heard)), Carry())[0].mean(1)
        own = torch.stack(centres)[np.argsort(order), :DIMENSIONS]
        torch.save([0.4 * functional.normalize(own - own.mean(0)), torch.from_numpy(taught)], path)
    return list(torch.load(path))


def fit_manner(network: SpeakerNetwork, conversations: Conversations) -> nn.Linear:
    """Logistic regression from the finished network's widest layer to whispers and laughs."""
    seen: list[Tensor] = []
    hook = network.widen.register_forward_hook(lambda *call: seen.append(call[2].transpose(1, 2)))
    rows, labels = [], []
    for seed in range(40):
        spectra, talking, unusual, _ = batch(conversations, np.random.default_rng(seed))
        with torch.no_grad():
            network(spectra, Carry())
        used = (talking.sum(1) == 1) & (unusual | (torch.arange(STEPS) % 6 == 0))
        rows.append(seen.pop()[used])
        labels.append(unusual[used].float())
    hook.remove()
    x, y, linear = torch.cat(rows), torch.cat(labels), nn.Linear(3 * WIDTH, 1)
    optimiser = torch.optim.LBFGS(linear.parameters(), max_iter=150, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimiser.zero_grad()
        value = functional.binary_cross_entropy_with_logits(linear(x)[:, 0], y)
        (value := value + 1e-4 * linear.weight.square().sum()).backward()
        return value

    optimiser.step(loss)
    print(f"manner {loss():.3f}")
    return linear


def main() -> None:
    args = training.arguments(__doc__, steps=2_000, resumes=True)
    conversations, network = Conversations(args.work), SpeakerNetwork()
    if not args.afresh:
        spectra, *_ = batch(conversations, np.random.default_rng(0))
        restore_normalised(network, args.start / "speakers.onnx", spectra, Carry())
    start, taught = prepared(conversations, network, args.work / "speaker-targets.pt")
    centres = nn.Embedding.from_pretrained(start, freeze=False)

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        spectra, talking, _, speakers = batch(conversations, rng)
        with training.fastest_precision():
            embeddings, odds = (result.float() for result in network(spectra, Carry()))
        naming, straying = speaker_losses(
            embeddings, talking, speakers, centres.weight, taught, rng
        )
        counted = torch.stack([talking.any(1), talking.all(1)], -1).float()
        speech, overlap = functional.binary_cross_entropy_with_logits(
            odds, counted, reduction="none"
        ).mean((0, 1))
        report = {"naming": naming, "straying": straying, "speech": speech, "overlap": overlap}
        total = naming + 12 * straying + 4 * speech + 8 * overlap
        return total, {name: loss.item() for name, loss in report.items()}

    model = nn.ModuleList([network, centres])
    training.train(model, step, args.work / "diariser.pt", args.steps, rate=2e-3)
    network.manner = fit_manner(network.eval(), conversations)
    del network.heads[1]  # beside the first head, it told nobody apart any better
    training.export(network.eval(), (SPECTRA_PER_STEP, BANDS), args.out / "diariser.onnx")


if __name__ == "__main__":
    main()
