"""From a project's stems and turns to the Mixer that playback and export share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from unbraid.base.parameters import MUTE_DB
from unbraid.dsp.arrays import Floats
from unbraid.dsp.mix.balance import Balance
from unbraid.dsp.mix.levels import LEVEL_RATE, levels_of
from unbraid.dsp.mix.mixer import Mixer
from unbraid.dsp.mix.model import MixSettings, RangeGain, Redaction
from unbraid.project.cache import Advance, AnalysisCache, no_progress
from unbraid.project.chunks import CHUNK_S
from unbraid.project.corrections import VOICE_STEMS, Diarisation, Silence, Swap
from unbraid.project.effects import Effect

_REDACTED_MARGIN_S = 0.325  # a person's stem reaches 0.3 s and half a frame beyond their turns
_REMEMBERED_CHUNKS = 600

_levels: dict[object, Floats] = {}  # by all that shapes them, the oldest first


@dataclass(frozen=True)
class Mix:
    """What is done to the stems, besides their gains and their own effects."""

    settings: MixSettings = field(default_factory=MixSettings)
    edits: tuple[RangeGain | Redaction, ...] = ()
    effect: Effect = None  # on their sum, before the limiter
    measured: bool = False  # whether to report on the loudness even if no step needs it


def levels_in(cache: AnalysisCache, advance: Advance = no_progress) -> Floats:
    """(stems + 1, frames), as `levels_of` has them. What is not rendered yet is silent."""
    frames = -(-len(cache.audio) * LEVEL_RATE // cache.rate)
    levels = np.zeros((len(cache.stem_names) + 1, frames), np.float32)
    for first in range(0, frames, CHUNK_S * LEVEL_RATE):
        advance(first / frames)
        part = _levels_from(cache, first // LEVEL_RATE)
        levels[:, first : first + part.shape[1]] = part
    return levels


def balance_of(
    cache: AnalysisCache, diarisation: Diarisation, advance: Advance = no_progress
) -> Balance:
    """The last stem is the background, unless it is a voice."""
    stems = cache.stem_names
    rows = {speaker: stems.index(stem) for speaker, stem in enumerate(VOICE_STEMS) if stem in stems}
    turns = [t._replace(speaker=rows[t.speaker]) for t in diarisation.turns if t.speaker in rows]
    people = len(stems) - (stems[-1] not in VOICE_STEMS)
    return Balance(levels_in(cache, advance), people, turns or None)


def mixer_of(
    cache: AnalysisCache, gains: Sequence[float], mix: Mix, balance: Balance | None
) -> Mixer:
    """`gains` has a factor for each stem. Without a balance, the steps are left out."""
    faders_db = (20 * math.log10(gain) if gain else MUTE_DB for gain in gains)
    faders = dict(zip(cache.stem_names, faders_db, strict=True))
    return Mixer(cache.rate, faders, mix.settings, balance, mix.edits)


def redactions_of(diarisation: Diarisation, speaker: int, bleep: bool) -> tuple[Redaction, ...]:
    return tuple(
        Redaction(turn.start_s - _REDACTED_MARGIN_S, turn.end_s + _REDACTED_MARGIN_S, bleep)
        for turn in diarisation.turns
        if turn.speaker == speaker
    )


def _levels_from(cache: AnalysisCache, start_s: int) -> Floats:
    """Those of one chunk's time. A correction leaves most chunks as they were."""
    rate, stop_s = cache.rate, start_s + CHUNK_S
    chunks = [c for c in cache.stems.chunks if c.start_s < stop_s and start_s <= c.stop_s]
    corrections = tuple(each for each in cache.corrections if isinstance(each, Swap | Silence))
    stop = min(stop_s * rate, len(cache.audio))
    key = cache.audio, start_s, stop, cache.stem_names, corrections, *(c.key for c in chunks)
    if (levels := _levels.get(key)) is not None:
        return levels
    parts = []
    for start in range(start_s * rate, stop, rate):
        parts.append(levels_of(stems := cache.read_stems(start, start + rate), rate))
        if start + stems.shape[2] < min(start + rate, stop):
            return np.concatenate(parts, axis=1)
    _levels[key] = levels = np.concatenate(parts, axis=1)
    for old in list(_levels)[:-_REMEMBERED_CHUNKS]:
        _levels.pop(old, None)
    return levels
