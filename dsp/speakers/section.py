"""What the diariser's models hear in one section of a recording. Sections need no other."""

from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph
from unbraid.dsp.speakers import features, segmentation
from unbraid.dsp.speakers.edges import LEVEL_RATE
from unbraid.dsp.speakers.excerpts import Excerpt, excerpts_in
from unbraid.dsp.speakers.features import BANDS, RATE, SPECTRA_PER_STEP, STEP, STEP_RATE
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations
from unbraid.dsp.speakers.observer import BLOCK_STEPS, MARGIN_STEPS, observe
from unbraid.dsp.speakers.places import step_places
from unbraid.dsp.speakers.segmentation import HOP_STEPS, TALKERS, WINDOW_STEPS
from unbraid.dsp.speakers.standard_model import StandardModel
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.resampler import Resampler

SECTION_S = 96  # a whole number of the network's blocks, and of the segmentation's hops
BEFORE_S, AFTER_S = 1, 8  # of the neighbours' audio are heard with it


class Models(NamedTuple):
    network: Graph
    voices: Graph  # the network whose embeddings voice files hold
    segmentation: bytes | None = None
    embedding: StandardModel | None = None  # a user's, whose embeddings go beside the network's


class Section(NamedTuple):
    """Its arrays are float16, so that an hour takes about 20 MB."""

    heard: Observations
    voices: Floats  # (pools, dimensions): the embeddings for voice files
    local: Floats  # (windows, WINDOW_STEPS, classes), with no windows if there is no such model
    levels_db: Floats  # (frames,): at LEVEL_RATE
    loudness_db: Floats  # (pools,): in which the bass hardly counts
    excerpts: list[Excerpt]
    length_s: float


def span(index: int, rate: int) -> tuple[int, int]:
    """The samples that a section needs, as far as the recording has them."""
    return max(index * SECTION_S - BEFORE_S, 0) * rate, ((index + 1) * SECTION_S + AFTER_S) * rate


def hear(models: Models, audio: Floats, rate: int, index: int) -> Section:
    """`audio` is the (channels, samples) of the section's span."""
    before = BEFORE_S * rate * (index > 0)
    rest_s = (audio.shape[1] - before) / rate
    length_s = min(rest_s, SECTION_S)
    steps = max(int(np.ceil(length_s * STEP_RATE / BLOCK_STEPS)), 1) * BLOCK_STEPS
    missing = (steps // STEP_RATE + AFTER_S + 3) * rate + before - audio.shape[1]
    audio = np.pad(audio, ((0, 0), (BEFORE_S * rate - before, missing)))
    wide = Resampler(rate, RATE).push(Downmix(rate, len(audio)).push(audio))
    mono = wide[BEFORE_S * RATE :]  # from the section's start

    framer = Framer(features.WINDOW, features.HOP, 0)
    frames = framer.push(wide[BEFORE_S * RATE - MARGIN_STEPS * STEP - features.LEAD :])
    power = features.mel_power(frames[: (steps + 2 * MARGIN_STEPS) * SPECTRA_PER_STEP])
    power = power.reshape(-1, SPECTRA_PER_STEP, BANDS)
    places = step_places(audio[:, BEFORE_S * rate :], rate)
    blocks = [
        (power[k:][: BLOCK_STEPS + 2 * MARGIN_STEPS], places[k:])
        for k in range(0, steps, BLOCK_STEPS)
    ]
    heard, voices = (
        Observations.join([observe(graph, *block) for block in blocks])
        for graph in (models.network, models.voices)
    )
    excerpts = excerpts_in(heard.in_talk(), mono, index * SECTION_S * STEP_RATE // POOL_STEPS)
    if models.embedding:
        both = np.concatenate([heard.embeddings, models.embedding.embed(heard, mono)], 1)
        heard = heard._replace(embeddings=both)

    local = np.zeros((0, WINDOW_STEPS, len(TALKERS)), np.float32)
    if models.segmentation:
        # The last window is the first that reaches the recording's end.
        windows = np.ceil(max(rest_s * STEP_RATE - WINDOW_STEPS, 0) / HOP_STEPS) + 1
        count = int(min(windows, SECTION_S * STEP_RATE // HOP_STEPS))
        local = segmentation.segment(models.segmentation, mono, count)

    levels_db = 10 * np.log10(mono[: steps * STEP].reshape(-1, RATE // LEVEL_RATE).var(1) + 1e-20)
    powers_db = 10 * np.log10(
        features.loudness(power[MARGIN_STEPS:-MARGIN_STEPS]).reshape(len(heard.odds), -1).mean(1)
        + 1e-20
    )
    heard = Observations._make(column.astype(np.float16) for column in heard)
    return Section(
        heard,
        voices.in_talk().embeddings.astype("f2"),
        local.astype(np.float16),
        levels_db.astype("f2"),
        powers_db,
        excerpts,
        length_s,
    )
