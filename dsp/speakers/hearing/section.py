"""What the diariser's models hear in one section of a recording. Sections need no other."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph
from unbraid.dsp.speakers.hearing import features, segmentation
from unbraid.dsp.speakers.hearing.echo import without_echo
from unbraid.dsp.speakers.hearing.embedder import BLOCK_STEPS, MARGIN_STEPS, observe
from unbraid.dsp.speakers.hearing.excerpts import MOST, Excerpt, excerpts_in, thinned
from unbraid.dsp.speakers.hearing.features import (
    BANDS,
    LEVEL_RATE,
    RATE,
    SPECTRA_PER_STEP,
    STEP,
    STEP_RATE,
)
from unbraid.dsp.speakers.hearing.places import step_places
from unbraid.dsp.speakers.hearing.segmentation import HOP_STEPS, TALKERS, WINDOW_STEPS
from unbraid.dsp.speakers.hearing.standard_model import StandardModel
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, probability
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.resampler import Resampler

SECTION_S = 96  # a whole number of the network's blocks, and of the segmentation's hops
BEFORE_S, AFTER_S = 1, 8  # of the neighbours' audio are heard with it

# The two networks err in different places, so both count, in the embeddings and in the odds.
_OWN_WEIGHT, _VOICES_WEIGHT = 0.86, 0.51  # their squares add up to one


class Models(NamedTuple):
    network: Graph
    voices: Graph  # the network whose embeddings voice files hold
    segmentation: bytes | None = None
    embedding: StandardModel | None = None  # a user's, whose embeddings go beside the network's


class Section(NamedTuple):
    """Its arrays are float16, so that an hour takes about 15 MB."""

    heard: Observations
    voice_dimensions: int  # so many of the first, in each embedding, are those of a voice file
    unusual: Floats  # (pools,): the probability that the talk is a whisper or a laugh
    local: Floats  # (windows, WINDOW_STEPS, classes), with no windows if there is no such model
    levels_db: Floats  # (frames,), at LEVEL_RATE
    loudness_db: Floats  # (pools,), in which the bass hardly counts
    excerpts: list[Excerpt]
    length_s: float

    @classmethod
    def join(cls, sections: Iterable["Section"]) -> "Section":
        """A whole recording as one section, with no more excerpts than are needed."""
        parts, excerpts = [], list[Excerpt]()
        for section in sections:
            excerpts = thinned(excerpts + section.excerpts, MOST)
            parts.append(section._replace(excerpts=[]))
        heard, dimensions, *arrays, _, lengths_s = zip(*parts, strict=True)
        unusual, local, levels_db, loudness_db = map(np.concatenate, arrays)
        joined = Observations.join(heard), dimensions[0], unusual, local, levels_db, loudness_db
        return cls(*joined, excerpts, sum(lengths_s))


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
    audio = np.pad(without_echo(audio, rate), ((0, 0), (BEFORE_S * rate - before, missing)))
    with_lead = Resampler(rate, RATE).push(Downmix(rate, len(audio)).push(audio))
    mono = with_lead[BEFORE_S * RATE :]

    power = _mel_power(with_lead[BEFORE_S * RATE - MARGIN_STEPS * STEP - features.LEAD :], steps)
    places = step_places(audio[:, BEFORE_S * rate :][:, : (steps // STEP_RATE + 1) * rate], rate)
    own, voices = (_observed(graph, power, places) for graph in (models.network, models.voices))
    unusual = probability(own.odds[..., 2:]).sum(2).mean(1)
    embeddings = [_VOICES_WEIGHT * voices.embeddings, _OWN_WEIGHT * own.embeddings]
    odds = _VOICES_WEIGHT**2 * voices.odds + _OWN_WEIGHT**2 * own.odds[..., :2]
    heard = Observations(np.concatenate(embeddings, 1), own.places, odds)
    excerpts = excerpts_in(heard.in_talk(), mono, index * SECTION_S * STEP_RATE // POOL_STEPS)
    if models.embedding:
        # The networks' embeddings are about half as long as that model's, and count as much.
        embeddings = [2 * heard.embeddings, models.embedding.embed(heard, mono)]
        heard = heard._replace(embeddings=np.concatenate(embeddings, 1))

    local = np.zeros((0, WINDOW_STEPS, len(TALKERS)), np.float32)
    if models.segmentation:
        # The last window is the first that reaches the recording's end.
        windows = np.ceil(max(rest_s * STEP_RATE - WINDOW_STEPS, 0) / HOP_STEPS) + 1
        count = int(min(windows, SECTION_S * STEP_RATE // HOP_STEPS))
        local = segmentation.segment(models.segmentation, mono, count)

    levels = mono[: steps * STEP].reshape(-1, RATE // LEVEL_RATE).var(1)
    loudness = (
        features.loudness(power[MARGIN_STEPS:-MARGIN_STEPS]).reshape(len(unusual), -1).mean(1)
    )
    return Section(
        Observations._make(column.astype(np.float16) for column in heard),
        voices.embeddings.shape[1],
        unusual,
        local.astype(np.float16),
        _decibels(levels),
        _decibels(loudness),
        excerpts,
        length_s,
    )


def _decibels(powers: Floats) -> Floats:
    return np.asarray(10 * np.log10(powers + 1e-20), np.float16)


def _mel_power(mono: Floats, steps: int) -> Floats:
    """(steps and their margins, SPECTRA_PER_STEP, BANDS)."""
    frames = Framer(features.WINDOW, features.HOP, 0).push(mono)
    power = features.mel_power(frames[: (steps + 2 * MARGIN_STEPS) * SPECTRA_PER_STEP])
    return power.reshape(-1, SPECTRA_PER_STEP, BANDS)


def _observed(graph: Graph, power: Floats, places: Floats) -> Observations:
    span, starts = BLOCK_STEPS + 2 * MARGIN_STEPS, range(0, len(power) - BLOCK_STEPS, BLOCK_STEPS)
    return Observations.join([observe(graph, power[k : k + span], places[k:]) for k in starts])
