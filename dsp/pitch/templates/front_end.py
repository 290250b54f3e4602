"""Sha and Saul's front end: partials, non-negative deconvolution, and a voicing classifier."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Evidence, Search
from unbraid.dsp.pitch.templates.classifier import log_odds
from unbraid.dsp.pitch.templates.deconvolution import BINS, PEAKS, basis
from unbraid.dsp.pitch.templates.partials import HOP, RATE, WINDOW, find_partials
from unbraid.dsp.pitch.templates.voicing import FEATURES, Peaks
from unbraid.dsp.pitch.transitions import IMPOSSIBLE
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.framer import Framer

WIDTHS = (FEATURES, 64, 32, 1)  # of the classifier
_SENSITIVITY_ODDS = 8.0  # the log odds between sensitivities 0 and 1


@dataclass(frozen=True, eq=False)
class Templates:
    """All that is learned from labelled speech."""

    harmonic: Floats  # (BINS,): the template of the lowest pitch; the others are it, moved up
    noise: Floats  # (BINS,): the non-harmonic template
    first_layer: Floats
    second_layer: Floats
    last_layer: Floats

    def __post_init__(self) -> None:
        shapes = [(BINS,)] * 2 + [(WIDTHS[k] + 1, WIDTHS[k + 1]) for k in range(3)]
        for array, shape in zip((self.harmonic, self.noise, *self.layers), shapes, strict=True):
            if array.shape != shape or array.dtype != np.float32:
                raise ValueError(f"expected float32 {shape}")
        if any(
            template.min() < 0 or not template.any() for template in (self.harmonic, self.noise)
        ):
            raise ValueError("a template is negative or empty")

    @property
    def layers(self) -> tuple[Floats, Floats, Floats]:
        return self.first_layer, self.second_layer, self.last_layer

    @cached_property
    def matrix(self) -> Floats:
        return basis(self.harmonic, self.noise)


@dataclass(frozen=True)
class TemplatesSettings:
    model: Templates
    peaks: Annotated[int, Within(1, PEAKS)] = PEAKS  # offered to the decoder, strongest first
    bias: Annotated[float, Within(-20, 20)] = 0.0  # added to each peak's log odds of being a voice
    weight: Annotated[float, Within(0.01, 100)] = 1.0  # of those odds against a decoder's moves

    def start(self, search: Search) -> "TemplatesFrontEnd":
        return TemplatesFrontEnd(self, search)


class TemplatesFrontEnd:
    rate = RATE

    def __init__(self, settings: TemplatesSettings, search: Search) -> None:
        self._settings, self._search = settings, search
        self._framer, self._peaks = Framer(WINDOW, HOP), Peaks(settings.model.matrix, search)
        self.lookahead = self._framer.lookahead

    def push(self, audio: Floats, last: bool) -> Evidence | None:
        frames = self._framer.push(audio)
        if not len(frames):
            return None
        settings, search = self._settings, self._search
        f0_hz, features = (x[:, : settings.peaks] for x in self._peaks.push(find_partials(frames)))
        odds = log_odds(settings.model.layers, features.reshape(-1, FEATURES)).reshape(f0_hz.shape)
        odds += _SENSITIVITY_ODDS * (search.sensitivity - 0.5)
        allowed = (f0_hz > 0) & (f0_hz >= search.min_hz) & (f0_hz <= search.max_hz)
        columns = np.zeros((3, len(frames), 1 + settings.peaks), np.float32)  # 0 is UNVOICED
        columns[0, :, 1:] = f0_hz
        columns[1, :, 1:] = allowed * (0.5 + 0.5 * np.tanh(odds / 2))
        columns[2, :, 1:] = np.where(allowed, settings.weight * (odds + settings.bias), IMPOSSIBLE)
        no_timbre = np.zeros((*columns.shape[1:], 0), np.float32)
        return Evidence(columns[0], columns[1], _jointly(columns[2], search.voices), no_timbre)


def _jointly(each: Floats, voices: int) -> Floats:
    """Peaks are voices or not independently of each other, but no peak is two voices."""
    if voices == 1:
        return each[:, :, None]
    pairs, peaks = each[:, :, None] + each[:, None, :], np.arange(1, each.shape[1])
    pairs[:, peaks, peaks] = IMPOSSIBLE
    return np.asarray(np.maximum(pairs, IMPOSSIBLE))
