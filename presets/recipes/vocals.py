"""Make the voices that the corpus has too few of: singers for its music, and lively talkers.

Each clip of the `vocals` and `verses` banks is in the key and tempo of a stretch of the `music`
bank, and is named by the sample at which that starts. The verses are sung or rapped about as fast
as people talk. The `lively` bank has high voices, shouts and laughter.

python -m unbraid.presets.recipes.vocals WORK
"""

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.presets.recipes import corpus, psola, scenes, vocoder
from unbraid.presets.recipes.corpus import HOP, RATE, Bank, Named
from unbraid.presets.recipes.music import decode, unpacked
from unbraid.presets.recipes.vocoder import Note, Utterance

HOPS = 800
LENGTH = HOPS * HOP
VOCALS, VERSES, LIVELY = (
    700,
    700,
    200,
)  # enough to train further; to start afresh, make five times more
REAL_EVERY = 4  # of the vocals, every fourth is a real singer

_WINDOW = 1024
_TONAL_BINS = np.arange(12, 140)  # 190 Hz to 2.2 kHz
_CLASSES = np.rint(69 + 12 * np.log2(_TONAL_BINS * RATE / _WINDOW / 440)).astype(int) % 12


def chroma_and_onsets(audio: Floats) -> tuple[Doubles, Doubles]:
    """For each hop, the strength of the twelve pitch classes, and of whatever starts there."""
    frames = sliding_window_view(np.pad(audio, _WINDOW // 2), _WINDOW)[::HOP][:HOPS]
    sizes = np.abs(scipy.fft.rfft(frames * np.hanning(_WINDOW).astype(np.float32)))
    classes = np.eye(12)[_CLASSES]
    onsets = np.maximum(np.diff(np.sqrt(sizes), axis=0, prepend=np.sqrt(sizes[:1])), 0).sum(1)
    return sizes[:, _TONAL_BINS] @ (classes / classes.sum(0)) + 1e-6, onsets - onsets.mean()


def pulse(onsets: Doubles) -> tuple[float, int]:
    """The hops in an eighth note, from 0.15 to 0.3 s, and the hop of the first one."""
    bar = 120 + int(np.argmax(np.correlate(onsets, onsets, "full")[HOPS - 1 :][120:240]))
    eighths = np.arange(0, HOPS - 31, bar / 8).astype(int)
    return bar / 8, max(range(bar // 8), key=lambda first: onsets[first + eighths].sum())


def next_key(last: float, middle: float, chroma: Doubles, stride: float, rng: Generator) -> float:
    """One that the band is playing, mostly within `stride` semitones of the last."""
    choices = np.arange(-7, 8) + round(middle)
    fit = chroma[choices % 12]
    odds = (fit / fit.max()) ** 5 * np.exp(-np.abs(choices - last) / stride)
    return float(rng.choice(choices, p=odds / odds.sum()))


def melody(backing: Floats, middle_key: float, rng: Generator) -> list[Note]:
    """Phrases on the backing's beat, in small steps between the notes that it is playing."""
    chroma, onsets = chroma_and_onsets(backing)
    eighth, first = pulse(onsets)
    lengths = ([1, 1, 1, 1, 2], [1, 1, 2, 2, 3], [1, 2, 2, 3, 4, 6])[rng.integers(3)]
    stride = rng.uniform(0.6, 3.5)
    notes: list[Note] = []
    now, key, left = 0, middle_key, rng.integers(3, 14)
    while True:
        left -= 1
        count = rng.choice(lengths) + (0 if left else rng.integers(4))
        start, stop = (first + round(eighth * at) for at in (now, now + count))
        if stop > HOPS:
            return notes
        keys = np.empty(stop - start)
        for change in [0, *(n for n in range(1, count) if rng.random() < 0.25)]:
            key = next_key(
                key, middle_key, chroma[start:stop].mean(0) + chroma.mean(0), stride, rng
            )
            keys[round(change * eighth) :] = key
        notes.append(Note(start, keys))
        now += count + (0 if left else rng.integers(1, 5))
        left = left or rng.integers(5, 16)


def verse(speech: Utterance, backing: Floats, middle_key: float, rng: Generator) -> list[Note]:
    """Each syllable keeps about its own length, on the sixteenth notes, with hardly a breath.

    A quarter of the verses are rapped: they stay near one pitch, and keep to no scale.
    """
    chroma, onsets = chroma_and_onsets(backing)
    eighth, first = pulse(onsets)
    rapped = rng.random() < 0.25
    pace = (rng.uniform(0.65, 0.95) if rapped else 0.7 * 2.6 ** rng.random() ** 1.5) * 2 / eighth
    stride = 0.3 * 10 ** rng.random()
    out_of_tune = rng.uniform(0.3, 0.8) if rapped else rng.uniform(0, 0.25)
    notes: list[Note] = []
    now, key, left = 0, middle_key, rng.integers(3, 22)
    for syllable in itertools.cycle(speech.syllables()):
        left -= 1
        count = max(round((syllable.stop - syllable.start) * pace), 1)
        count += 0 if left or rapped else int(rng.integers(5))
        start, stop = (first + round(eighth / 2 * at) for at in (now, now + count))
        if stop > HOPS:
            break
        if not rapped:
            key = next_key(
                key, middle_key, chroma[start:stop].mean(0) + chroma.mean(0), stride, rng
            )
        notes.append(Note(start, np.full(stop - start, rng.normal(key, out_of_tune))))
        now += count + (0 if left else int(rng.integers(1, 5)))
        left = left or rng.integers(7, 25)
    return notes


def in_key(singing: Bank, backing: Floats, rng: Generator) -> Floats:
    """A real singer, transposed by the few semitones that suit the backing best."""
    clip, seed = scenes.singer(singing, rng), rng.integers(2**32)

    def transposed(semitones: int) -> Floats:
        speed = 2 ** (semitones / 12)
        return scenes.excerpt(singing, clip, LENGTH, speed, np.random.default_rng(seed))[0]

    own, wanted = (chroma_and_onsets(audio)[0].mean(0) for audio in (transposed(0), backing))
    return transposed(max(range(-3, 5), key=lambda semitones: np.roll(own, semitones) @ wanted))


def utterances(material: scenes.Material, rng: Generator) -> Iterator[tuple[Floats, Utterance]]:
    while True:
        speaker = material.speaker(rng, evenly=True)
        audio = scenes.excerpt(material.speech, speaker, 4 * RATE, 1, rng)[0]
        audio = audio if rng.random() < 0.5 else material.any_speech(4 * RATE, rng)
        if len((speech := Utterance.of(audio)).syllables()) >= 7:
            yield audio, speech


def backings(music: Bank, count: int, rng: Generator) -> Named:
    share = music.lengths * (music.lengths > LENGTH)
    for clip in rng.choice(len(share), count, p=share / share.sum()):
        start = music.edges[clip] + rng.integers(music.lengths[clip] - LENGTH)
        yield str(start), music.read(start, LENGTH)


def singing_key(speech: Utterance, rng: Generator) -> float:
    """People sing higher than they talk."""
    return float(min(69 + 12 * np.log2(speech.usual_hz / 440) + rng.uniform(1, 12), 71))


def performed(audio: Floats, speech: Utterance, notes: list[Note], rng: Generator) -> Floats:
    delivery = vocoder.as_song(speech, notes, HOPS, rng)
    if rng.random() < 0.55:
        return psola.delivered(audio, delivery, rng)
    return vocoder.sung(speech, delivery, rng)


def vocals(material: scenes.Material, rng: Generator) -> Named:
    singing, speeches = Bank(material.work, "singing"), utterances(material, rng)
    for number, (name, backing) in enumerate(backings(material.music, VOCALS, rng)):
        if number % REAL_EVERY == 0:
            yield name, in_key(singing, backing, rng)
        else:
            audio, speech = next(speeches)
            notes = melody(backing, singing_key(speech, rng), rng)
            yield name, performed(audio, speech, notes, rng)


def verses(material: scenes.Material, rng: Generator) -> Named:
    speeches = utterances(material, rng)
    for name, backing in backings(material.music, VERSES, rng):
        audio, speech = next(speeches)
        notes = verse(speech, backing, singing_key(speech, rng) - 1, rng)
        yield name, performed(audio, speech, notes, rng)


def lively(material: scenes.Material, rng: Generator) -> Named:
    """Resynthesised speech, and the cries and laughs that actors recorded for a game."""
    for number, (audio, speech) in zip(range(LIVELY), utterances(material, rng), strict=False):
        if number % 7 == 0:
            yield "laughing", vocoder.laughing(speech, rng)
        elif number % 7 < 3:  # so that PSOLA is no sign of a song
            yield "talking", psola.delivered(audio, vocoder.as_talk(speech, rng), rng)
        else:
            yield "raised", vocoder.raised(speech, rng)
    for actor in sorted(unpacked("hedgewars-data", material.work / "packages").glob("**/voices/*")):
        if actor.is_dir() and actor.name not in ("Robot", "Singer"):
            cries = np.concatenate([decode(path) for path in sorted(actor.glob("*.ogg"))])
            for part in np.array_split(cries, len(cries) // LENGTH + 1):
                yield actor.name, part


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the folder that the corpus recipe filled")
    material = scenes.Material(work := parser.parse_args().work)
    for seed, make in enumerate((lively, vocals, verses)):
        if not (work / f"{make.__name__}.npz").exists():
            corpus.store(work, make.__name__, make(material, np.random.default_rng(seed)))


if __name__ == "__main__":
    main()
