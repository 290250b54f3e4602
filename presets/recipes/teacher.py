"""Where Resemblyzer's encoder puts each training speaker, for the speaker network to learn from.

That encoder has heard thousands of people in real talk. It needs only the weights in its package:
pip install --no-deps resemblyzer
"""

from collections.abc import Iterable
from importlib.metadata import distribution

import numpy as np
import torch

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.hearing.features import mel_filters
from unbraid.dsp.speakers.observations import unit
from unbraid.presets.recipes.corpus import HOP

PHRASE = 160 * HOP  # the length that it was trained on
DIMENSIONS = 96

_WINDOW, _BANDS, _LEVEL = 400, 40, 10 ** (-30 / 20)


def embeddings(speakers: Iterable[Floats]) -> Floats:
    """(speakers, DIMENSIONS) from each one's (phrases, PHRASE), along the principal axes."""
    path = distribution("resemblyzer").locate_file("resemblyzer/pretrained.pt")
    weights = torch.load(str(path), "cpu", weights_only=True)["model_state"]
    lstm = torch.nn.LSTM(_BANDS, 256, 3, batch_first=True)
    lstm.load_state_dict({name: weights[f"lstm.{name}"] for name in lstm.state_dict()})
    mels = np.linspace(0, 15 + 27 * np.log(8) / np.log(6.4), _BANDS + 2)  # Slaney's scale
    edges_hz = np.where(mels < 15, mels * 200 / 3, 1000 * 6.4 ** ((mels - 15) / 27))
    filters = torch.tensor(mel_filters(edges_hz, _WINDOW) * 2 / (edges_hz[2:] - edges_hz[:-2]))
    window, found, rest = torch.hann_window(_WINDOW), [], iter(speakers)
    while batch := [phrases for _, phrases in zip(range(24), rest, strict=False)]:
        audio = torch.from_numpy(np.concatenate(batch))
        audio *= _LEVEL / (audio.std(1, keepdim=True) + 1e-6)
        power = torch.stft(audio, _WINDOW, HOP, window=window, return_complex=True).abs().square()
        with torch.no_grad():
            last = lstm(power.mT @ filters.float())[1][0][-1]
        each = unit((last @ weights["linear.weight"].T + weights["linear.bias"]).relu().numpy())
        found += list(unit(each.reshape(len(batch), -1, 256).sum(1)))
    centred = np.array(found) - np.mean(found, 0)
    return unit(centred @ np.linalg.svd(centred, full_matrices=False).Vh[:DIMENSIONS].T)
