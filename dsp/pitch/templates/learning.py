"""Learns the templates and the voicing classifier from speech whose pitch is known."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE, Search
from unbraid.dsp.pitch.templates import classifier
from unbraid.dsp.pitch.templates.deconvolution import (
    BELOW,
    BINS,
    PER_OCTAVE,
    PITCHES,
    basis,
    bins_of,
    pitch_index,
)
from unbraid.dsp.pitch.templates.front_end import WIDTHS, Templates
from unbraid.dsp.pitch.templates.partials import HOP, WINDOW, Partials, find_partials
from unbraid.dsp.pitch.templates.voicing import Peaks
from unbraid.dsp.stream.framer import Framer

CLIP_FRAMES = 4 * FRAME_RATE
_FEWEST_VOICED = FRAME_RATE
_MOST_FACTORISED = 100  # clips: ample for two templates, and the work grows with them
_ITERATIONS = 30
_SAME_OCTAVES = 0.12  # a peak this near a labelled pitch is that voice
_TINY = 1e-12


class Clip(NamedTuple):
    """A few seconds of one speaker."""

    audio: Floats  # (frames × HOP,), at the partials' rate
    f0_hz: Floats  # (frames,): 0 where unvoiced, and negative where unknown


def clips_of(audio: Floats, f0_hz: Floats) -> Iterator[Clip]:
    """A recording in pieces, at a level of 1 overall."""
    frames = min(len(audio) // HOP, len(f0_hz))
    if frames and (level := audio.std()) > 0:
        for start in range(0, frames, CLIP_FRAMES):
            stop = min(start + CLIP_FRAMES, frames)
            yield Clip(audio[start * HOP : stop * HOP] / level, f0_hz[start:stop])


def learn_templates(
    clips: Sequence[Clip],
    start: Templates | None = None,
    steps: int = 1500,
    report: Callable[[float], None] = lambda share: None,
    for_templates: Sequence[Clip] = (),
) -> Templates:
    """The same clips always give the same model. `report` is told the share that is done.

    The templates are learned afresh, from `for_templates` or else from `clips`. The classifier
    needs far more speech than they do, so it carries on from that of `start`, if there is one.
    """
    rng = np.random.default_rng(0)
    chosen = for_templates or clips
    harmonic, noise, _ = factorise(chosen[:: -(-len(chosen) // _MOST_FACTORISED)])
    matrix, examples = basis(harmonic, noise), []
    for done, clip in enumerate(clips):
        report(0.3 + 0.5 * done / len(clips))
        examples += [_examples(*scene, matrix) for scene in _scenes(clip, clips, rng)]
    features, truth = map(np.concatenate, zip(*examples, strict=True))
    layers = start.layers if start else classifier.untrained(WIDTHS, rng)
    return Templates(harmonic, noise, *classifier.trained(layers, features, truth, steps, rng))


def broad_template() -> Floats:
    """Where learning starts: a wide peak on each harmonic."""
    numbers = np.arange(1, 50)[:, None]
    distance = np.arange(BINS) - BELOW - PER_OCTAVE * np.log2(numbers)
    return np.asarray((np.exp(-0.5 * (distance / 2) ** 2) / numbers**1.5).sum(0), np.float32)


def factorise(clips: Sequence[Clip]) -> tuple[Floats, Floats, list[float]]:
    """Section 3.1: the harmonic template, the non-harmonic one, and equation 5 at each iteration.

    A frame may use two columns of W: that of its labelled pitch, and the non-harmonic one.
    """
    frame, bins, y, pitch, voiced = _observations(clips)
    frames, shifted = len(pitch), np.maximum(bins - pitch[frame], 0)
    reached = bins >= pitch[frame]  # a template is zero far below its pitch
    harmonic, noise = broad_template().astype(float), np.ones(BINS) / BINS
    x_noise = np.bincount(frame, y, frames) / 2
    x_harmonic, divergences = x_noise * voiced, []

    def explained() -> tuple[Floats, Floats]:
        """Each partial's magnitude, shared between the templates as their parts of ŷ are."""
        parts = x_harmonic[frame] * harmonic[shifted] * reached, x_noise[frame] * noise[bins]
        ratio = y / (parts[0] + parts[1] + _TINY)
        return parts[0] * ratio, parts[1] * ratio

    for _ in range(_ITERATIONS):
        by_harmonic, by_noise = explained()
        x_harmonic = np.bincount(frame, by_harmonic, frames) / harmonic.cumsum()[BINS - 1 - pitch]
        x_noise = np.bincount(frame, by_noise, frames) / noise.sum()
        by_harmonic, by_noise = explained()
        # A bin of the tied template is seen only by pitches that do not push it off the top.
        exposure = np.bincount(pitch, x_harmonic, BINS).cumsum()[::-1]
        harmonic = np.bincount(shifted, by_harmonic, BINS) / (exposure + _TINY) + _TINY
        noise = np.bincount(bins, by_noise, BINS) / x_noise.sum() + _TINY
        rebuilt = x_harmonic[frame] * harmonic[shifted] * reached + x_noise[frame] * noise[bins]
        # The last update made ŷ and y sum alike, which leaves one term of the divergence.
        divergences.append(float(y @ np.log(y / (rebuilt + _TINY))))
    return (harmonic / harmonic.sum()).astype("f4"), (noise / noise.sum()).astype("f4"), divergences


def _observations(clips: Sequence[Clip]) -> tuple[np.ndarray, ...]:
    """Each partial's frame, bin and magnitude; then each frame's pitch, and whether it has one."""
    parts, frames = [], 0
    for audio, f0_hz in clips:
        partials, pitch = _partials(audio), pitch_index(np.maximum(f0_hz, 1))
        voiced = (pitch >= 0) & (pitch < PITCHES) & (partials.found > 0)
        usable = (partials.magnitude > 0) & (voiced | (f0_hz == 0))[:, None]
        seen = np.nonzero(usable)[0] + frames, bins_of(partials)[usable], partials.magnitude[usable]
        parts.append((*seen, pitch * voiced, voiced))
        frames += len(f0_hz)
    if (found := sum(part[-1].sum() for part in parts)) < _FEWEST_VOICED:
        raise UnbraidError(
            f"only {found / FRAME_RATE:g} s of the speech is labelled with a pitch from 50 to "
            f"400 Hz: give at least {_FEWEST_VOICED / FRAME_RATE:g} s, with labels in hertz"
        )
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def _partials(audio: Floats) -> Partials:
    frames = Framer(WINDOW, HOP).push(np.pad(audio, (0, WINDOW)).astype(np.float32))
    return find_partials(frames[: len(audio) // HOP])


def _scenes(clip: Clip, clips: Sequence[Clip], rng: Generator) -> Iterator[tuple[Floats, Floats]]:
    """Audio and its pitches (frames, voices): the clip alone, and with another over it."""

    def in_noise(audio: Floats, chance: float) -> Floats:
        snr_db = rng.uniform(0, 25) if rng.random() < chance else 70
        return audio + rng.standard_normal(len(audio), np.float32) * 10 ** (-snr_db / 20)

    yield in_noise(clip.audio, 0.35), clip.f0_hz[:, None]
    other = clips[int(rng.integers(len(clips)))]
    frames = min(len(clip.f0_hz), len(other.f0_hz))
    if other is not clip:
        gain = 10 ** (rng.uniform(-6, 6) / 20)
        mix = clip.audio[: frames * HOP] + gain * other.audio[: frames * HOP]
        yield in_noise(mix, 0.15), np.stack([clip.f0_hz[:frames], other.f0_hz[:frames]], 1)


def _examples(audio: Floats, true_hz: Floats, matrix: Floats) -> tuple[Floats, Floats]:
    """Every peak's features, and whether it is the nearest to a true pitch."""
    f0_hz, features = Peaks(matrix, Search(true_hz.shape[1])).push(_partials(audio))
    octaves = np.abs(np.log2(np.maximum(f0_hz, 1)[:, :, None] / np.maximum(true_hz, 1)[:, None]))
    is_voice = ((octaves < _SAME_OCTAVES) & (octaves == octaves.min(1, keepdims=True))).any(2)
    usable = (f0_hz > 0) & (true_hz >= 0).all(1, keepdims=True)
    return features[usable], is_voice[usable].astype(np.float32)
