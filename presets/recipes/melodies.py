"""Singing whose notes are known: real speech, set to random melodies by the WORLD vocoder.

The words keep their consonants and their dips in level. Each vowel is held for its notes, and the
pitch has a singer's scoops, slides, overshoots, vibrato and errors. A note lasts as long as its
vowel, which is where listeners put it. Some takes have no words, like a hum or an instrument.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from unbraid.dsp.arrays import Doubles, Flags, Floats, Ints
from unbraid.presets.recipes import world
from unbraid.presets.recipes.corpus import HOP, RATE
from unbraid.presets.recipes.scenes import wander
from unbraid.presets.recipes.world import HZ

_MAJOR = np.add.outer(np.arange(0, 120, 12), (0, 2, 4, 5, 7, 9, 11)).ravel()
_STEP_SHARES = np.array([1, 1, 2, 3, 9, 22, 24, 20, 9, 4, 3, 1, 1]) / 100  # from −6 to 6 degrees
_REPEATING_DB = 4  # the least dip in level that a repeated note is sung with
_ENDED_DB = 13  # a note is over once it has sunk this far below its vowel


class Words(NamedTuple):
    """A few seconds of one speaker, with a row for each hop."""

    voiced: Flags
    envelopes_db: Floats
    sonority_db: Doubles  # the level in the band where vowels are loud and consonants are not
    usual_key: float

    @classmethod
    def of(cls, audio: Floats, f0_hz: Floats) -> "Words":
        powers = world.envelopes(audio, f0_hz)
        sonority_db = 10 * np.log10(powers[:, (HZ > 450) & (HZ < 3000)].sum(1) + 1e-12)
        usual_hz = np.median(f0_hz[f0_hz > 0]) if f0_hz.any() else 150
        return cls(
            f0_hz > 0,
            np.asarray(10 * np.log10(powers + 1e-12), np.float32),
            ndimage.gaussian_filter1d(sonority_db, 1),
            float(69 + 12 * np.log2(usual_hz / 440)),
        )

    def syllables(self) -> Ints:
        """(syllables, 4): the dip before each vowel, its start, its peak, and the dip after."""
        level = self.sonority_db
        peaks = signal.find_peaks(level, level.max() - 32, distance=7, prominence=4.5)[0]
        peaks = [peak for peak in peaks if peak > 2 and self.voiced[peak - 1 : peak + 2].all()]
        rows = []
        for before, peak, after in zip([0, *peaks], peaks, [*peaks[1:], len(level)], strict=False):
            before, after = max(before, peak - 25), min(after, peak + 25)
            dip, end = before + level[before:peak].argmin(), peak + level[peak:after].argmin()
            halfway = max((level[dip] + level[peak]) / 2, level[peak] - 12)
            consonant = (level[dip:peak] < halfway) | ~self.voiced[dip:peak]
            rows.append((dip, dip + np.flatnonzero(consonant).max(initial=0), peak, end))
        return np.array(rows, np.int32).reshape(-1, 4)

    def respelt(self, syllables: Ints, rng: Generator) -> tuple["Words", Ints]:
        """The same syllables spliced in another order, and where they then lie.

        Most lose the consonant after their vowel, and many are repeated, as in "la la la".
        """
        hops: list[int] = []
        rows, again = [], rng.choice([0.1, 0.4, 0.9])
        row = syllables[rng.integers(len(syllables))]
        for _ in range(rng.integers(3, 10)):
            row = row if rng.random() < again else syllables[rng.integers(len(syllables))]
            dip, vowel, peak, end = row
            first = max(dip - rng.integers(3), vowel - 14, 0)
            end = min(end, peak + 2) if rng.random() < 0.8 else min(end, peak + 12)
            rows.append(np.array([first, vowel, peak, end]) - first + len(hops))
            hops += range(first, end + 1)
        blur = rng.uniform(0.4, 1.3)
        envelopes_db = ndimage.gaussian_filter1d(self.envelopes_db[hops], blur, axis=0)
        sonority_db = ndimage.gaussian_filter1d(self.sonority_db[hops], blur)
        spliced = Words(self.voiced[hops], envelopes_db, sonority_db, self.usual_key)
        return spliced, np.array(rows, np.int32)

    def wordless(self, rng: Generator) -> "Words":
        """One sound throughout, from a bright reed's to a whistle's, that rises and falls alike."""
        usual_hz = 440 * 2 ** ((self.usual_key - 69) / 12)
        colour_db = -rng.uniform(4, 22) * np.log2(np.maximum(HZ / usual_hz / 1.5, 1))
        colour_db = np.maximum(colour_db + rng.uniform(0, 5) * wander(len(HZ), 10, rng), -70)
        envelopes_db = colour_db + self.sonority_db[:, None]
        return self._replace(envelopes_db=envelopes_db.astype(np.float32))


class Style(NamedTuple):
    """One singer's habits. Times are in hops, and pitches in semitones."""

    beat: float
    error: float
    slide: float
    scoops: float  # the share of syllables that start from below; negative for no slur at all
    vibrato: float
    vibrato_hz: float
    unsteadiness: float
    melismas: float  # the chance that a syllable goes on to another note
    legato: float  # how much of speech's dips in level is smoothed away
    drawl: float  # how long a voiced consonant is drawn out, on average
    decay: float  # in dB a hop, through each syllable

    @classmethod
    def random(cls, rng: Generator) -> "Style":
        return cls(
            beat=np.exp(rng.uniform(np.log(15), np.log(52))),
            error=rng.uniform(0.05, 0.3),
            slide=rng.uniform(1.2, 3.8),
            scoops=rng.uniform(0, 0.7),
            vibrato=rng.choice([0.1, 0.3, 0.6, 1.3], p=(0.3, 0.3, 0.2, 0.2)) * rng.uniform(0.5, 1),
            vibrato_hz=rng.uniform(4.3, 7.2),
            unsteadiness=rng.uniform(0.04, 0.2),
            melismas=rng.choice([0.05, 0.15, 0.3, 0.6], p=(0.3, 0.35, 0.25, 0.1)),
            legato=rng.uniform(0, 0.65),
            drawl=rng.uniform(0.3, 7),
            decay=rng.exponential(0.04),
        )

    def played(self, rng: Generator) -> "Style":
        """As an instrument would have it: exact, quick from key to key, and perhaps plucked."""
        return self._replace(
            slide=rng.uniform(0.2, 1.5),
            scoops=-1,
            unsteadiness=rng.uniform(0, 0.05),
            decay=rng.choice([0, rng.uniform(0, 0.3)]),
        )


class Phrase(NamedTuple):
    """A row for each hop, and then for each note."""

    pitch: Doubles  # in semitones, and defined even where the voice is silent
    voiced: Flags
    envelopes_db: Floats
    starts: Ints
    ends: Ints
    keys: Ints  # that the singer meant
    sung: Doubles  # the pitch that they held

    def audio(self, rng: Generator, transposed: float = 0) -> Floats:
        f0_hz = self.voiced * 440 * 2 ** ((self.pitch + transposed - 69) / 12)
        breath = rng.uniform(0.005, 0.1) + (HZ / rng.uniform(4500, 9000)) ** 2
        audio = world.synthesised(f0_hz, 10 ** (self.envelopes_db.astype(np.float64) / 10), breath)
        return np.asarray(audio / audio.std(), np.float32)


def phrase(words: Words, syllables: Ints, style: Style, rng: Generator) -> Phrase:
    """`syllables` are consecutive rows of `words.syllables()`."""
    lengths = [_note_lengths(style, rng) for _ in syllables]
    lengths[-1][-1] *= rng.choice([1, 2, 3])
    places, vowels = _timing(words, syllables, [sum(each) for each in lengths], style, rng)
    voiced = words.voiced[np.rint(places).astype(int)]
    sonority_db = np.interp(places, np.arange(len(words.voiced)), words.sonority_db)
    vowel_db = np.interp(places, syllables[:, 2], words.sonority_db[syllables[:, 2]])
    closure_db = np.clip(vowel_db - sonority_db, 0, 25)

    starts, opens, may_repeat = [], [], []
    for vowel, own in zip(vowels, lengths, strict=True):
        later = vowel + np.cumsum(own[:-1], dtype=int)
        later = [t for t in later if voiced[t - 3 : t + 8].all() and t + 8 < len(voiced)]
        starts += [_onset(voiced, vowel), *later]
        opens += [True] + [False] * len(later)
        dip_db = closure_db[max(vowel - 8, 0) : vowel + 1].max() * (1 - style.legato)
        may_repeat += [dip_db > _REPEATING_DB] + [False] * len(later)
    keys = _keys(words.usual_key + rng.uniform(-2, 12), may_repeat, rng)
    sung = keys + rng.normal(0, style.error, len(keys))
    pitch = _contour(starts, opens, sung, voiced, style, rng)
    consonants = np.interp(np.arange(len(pitch)), vowels, rng.exponential(0.035, len(vowels)))
    pitch -= np.maximum(closure_db - 5, 0) * consonants  # a closed mouth lowers the pitch

    hops = np.arange(len(pitch))
    gain_db = style.legato * closure_db * ndimage.gaussian_filter1d(voiced * 1.0, 1)
    fade = min(rng.exponential(10), (len(hops) - starts[-1]) / 2) + 1
    gain_db -= rng.uniform(0, 30) * np.maximum(1 - hops[::-1] / fade, 0) ** 1.5
    ends = _ends(starts, voiced & (closure_db - gain_db < _ENDED_DB))
    age = hops - np.take(vowels, np.maximum(np.searchsorted(vowels, hops, "right") - 1, 0))
    gain_db -= np.minimum(style.decay * np.maximum(age, 0), 20)
    gain_db -= rng.uniform(0.7, 1) * (vowel_db - vowel_db.mean())
    gain_db += wander(len(pitch), 14, rng) * rng.uniform(1, 3) + wander(len(pitch), 3, rng) * 0.4
    gain_db += rng.uniform(0, 0.8) * (pitch - pitch.mean())
    for start in np.array(starts)[~np.array(opens)]:
        gain_db -= rng.exponential(1.2) * np.exp(-(((np.arange(len(pitch)) - start) / 4) ** 2))
    below, part = places.astype(int), (places % 1)[:, None]
    above = np.minimum(below + 1, len(words.voiced) - 1)
    envelopes_db = words.envelopes_db[below] * (1 - part) + words.envelopes_db[above] * part
    envelopes_db += _colouring(words.envelopes_db[syllables[:, 2]], vowels, len(hops), rng)
    envelopes_db = (envelopes_db + gain_db[:, None]).astype(np.float32)
    return Phrase(pitch, voiced, envelopes_db, np.array(starts, np.int32), ends, keys, sung)


def _colouring(vowels_db: Floats, vowels: list[int], hops: int, rng: Generator) -> Doubles:
    """(hops, bins) in dB. A held vowel drifts, may swell, and may turn to another."""
    change_db = np.zeros((hops, len(HZ)))
    for _ in range(3):
        drift = wander(hops, rng.uniform(4, 25), rng) * rng.uniform(0, 2)
        change_db += np.outer(drift, wander(len(HZ), rng.uniform(5, 30), rng))
    for own_db, (start, stop) in zip(vowels_db, pairwise([*vowels, hops]), strict=True):
        age, length = np.arange(hops) - start, stop - start
        if length > 25 and rng.random() < 0.25:
            swell = np.clip(1 - age / rng.uniform(6, length / 2), 0, 1) * np.clip(age / 8 + 2, 0, 1)
            change_db -= np.outer(swell, rng.uniform(2, 9) * (1 + np.minimum(HZ / 1500, 1)))
        if length > 25 and rng.random() < 0.4:
            towards_db = vowels_db[rng.integers(len(vowels_db))] - own_db
            loud = (own_db + towards_db)[HZ < 3000].max() - own_db[HZ < 3000].max()
            turned = (1 + np.tanh((age - rng.uniform(0.3, 0.9) * length) / rng.uniform(2, 12))) / 2
            turned *= np.clip((length - age) / 6, 0, 1) * rng.uniform(0.4, 1)
            change_db += np.outer(turned, towards_db - loud)
    return change_db


def _ends(starts: list[int], full: Flags) -> Ints:
    """Each note ends with its longest stretch of `full` voice, or else where the next begins."""
    ends = []
    for start, stop in pairwise([*starts, len(full)]):
        edges = np.flatnonzero(np.diff(full[start:stop], prepend=False, append=False))
        ends.append(start + edges[1::2][np.diff(edges)[::2].argmax()] if len(edges) else stop)
    return np.array(ends, np.int32)


def _note_lengths(style: Style, rng: Generator) -> list[int]:
    count = min(rng.geometric(1 - style.melismas), 5)
    beats = rng.choice([0.6, 1, 1.5, 2, 3], count, p=(0.14, 0.5, 0.13, 0.17, 0.06))
    beats[:-1] *= rng.choice([0.6, 1])
    return [max(round(n), 11) for n in beats * style.beat * rng.lognormal(0, 0.12, count)]


def _timing(
    words: Words, syllables: Ints, lengths: list[int], style: Style, rng: Generator
) -> tuple[Doubles, list[int]]:
    """The hop of the speech that each hop of the song is read from, and where its vowels start."""
    first, last = syllables[0, 0], syllables[-1, 3]
    hops = np.arange(first, last + 1)
    spent = np.full(len(hops), rng.uniform(0.8, 1.3))  # hops of song for each hop of speech
    stops = [*syllables[1:, 1], last + 1]
    for (_, vowel, peak, _), stop, length in zip(syllables, stops, lengths, strict=True):
        own = slice(vowel - first, stop - first)
        spent[own] *= min(max(0.8 * length / spent[own].sum(), 0.7), 1)
        below_db = np.abs(words.sonority_db[vowel:stop] - words.sonority_db[peak])
        held = np.exp(-below_db / rng.uniform(0.5, 3) - ((hops[own] - peak) / 4) ** 2)
        held *= words.voiced[vowel:stop]
        spent[own] += max(length - spent[own].sum(), 0) * held / held.sum()
    for dip, vowel, peak, _ in syllables:
        closed = words.sonority_db[hops] < words.sonority_db[peak] - 4
        murmur = closed & words.voiced[hops] & (hops >= max(dip, vowel - 6)) & (hops < vowel - 1)
        drawn_out = rng.exponential(style.drawl) * (2 if dip == first else 1)
        spent += min(drawn_out, 25) * murmur / max(murmur.sum(), 1)
    times = np.cumsum(spent) - spent / 2
    vowels = np.rint(times[syllables[:, 1] - first]).astype(int)
    return np.interp(np.arange(times[-1]), times, hops), vowels.tolist()


def _onset(voiced: Flags, vowel: int) -> int:
    """An attack is heard just after the voice starts."""
    start = vowel + int(voiced[vowel:].argmax())
    return start + (not voiced[max(start - 2, 0)])


def _keys(middle: float, may_repeat: list[bool], rng: Generator) -> Ints:
    """A random walk on a major scale. Only a note with a clear consonant leaps far, or repeats."""
    scale = _MAJOR + rng.integers(12)
    home = degree = int(np.searchsorted(scale, middle))
    keys = []
    for marked in may_repeat:
        step = rng.choice(13, p=_STEP_SHARES) - 6
        step = step if marked else int(np.clip(step, -3, 3)) or rng.choice([-1, 1])
        degree += step if abs(degree + step - home) < 6 else -step
        keys.append(scale[degree])
    return np.array(keys, np.int32)


def _contour(
    starts: list[int], opens: list[bool], sung: Doubles, voiced: Flags, style: Style, rng: Generator
) -> Doubles:
    hops = np.arange(len(voiced))
    pitch, depth = np.full(len(hops), sung[0]), np.zeros(len(hops))
    stops, steps = [*starts[1:], len(hops)], np.diff(sung, prepend=sung[0])
    for start, stop, new_syllable, step in zip(starts, stops, opens, steps, strict=True):
        age, length = hops - start, stop - start
        slide = min(style.slide * rng.lognormal(0, 0.35), length / 5)
        moved = (age + new_syllable * rng.normal(2.5 if step < 0 else 1, 2.5)) / slide
        overshoot = np.exp(-(((moved - 2.5) / 1.8) ** 2)) * rng.exponential(0.12)
        preparation = np.exp(-(((moved + 3) / 1.8) ** 2)) * rng.exponential(0.05)
        pitch += step * (1 + np.tanh(moved)) / 2 + np.clip(step, -4, 4) * (overshoot - preparation)
        own = ndimage.gaussian_filter1d(1.0 * ((age >= 0) & (age < length)), 2)
        pitch += own * (age / length - 0.5) * rng.normal(0, 2 * style.unsteadiness)
        depth += own * rng.uniform(0.5, 1.2) * np.clip(age / rng.uniform(1, 45), 0, 1)
        attack = not voiced[max(start - 4, 0) : start].all() or start < 4
        if new_syllable and rng.random() < style.scoops + 0.2 * attack:
            rise = min(rng.uniform(3, 13), length / 2.5)
            shape = np.exp(-((np.maximum(age, 0) / rise) ** rng.uniform(1, 3)))
            size = rng.lognormal(0.4, 0.6) if attack else min(rng.lognormal(0, 0.6), abs(step) + 1)
            pitch -= size * shape * np.exp(-((np.minimum(age, 0) / (8 if attack else 4)) ** 2))
        if attack and style.scoops >= 0 and rng.random() < 0.5:
            pitch += rng.exponential(0.9) * np.exp(-np.abs(age) / rng.uniform(1, 3))
    for end in np.flatnonzero(np.diff(voiced * 1, append=0) < 0):
        fall = np.exp(-np.abs(end - hops) / rng.uniform(1.5, 6)) * (hops <= end + 1)
        fall *= style.scoops >= 0
        pitch -= fall * rng.exponential(1.2) * rng.choice([1, 0, -0.5], p=(0.6, 0.25, 0.15))
    cycles = np.cumsum(style.vibrato_hz * (1 + 0.08 * wander(len(hops), 15, rng))) * HOP / RATE
    pitch += style.vibrato * depth * np.sin(2 * np.pi * (cycles + rng.random()))
    jitter = sum(share * wander(len(hops), n, rng) for n, share in ((1, 0.3), (3, 0.7), (8, 0.7)))
    return np.asarray(pitch + style.unsteadiness * jitter)


class Take(NamedTuple):
    audio: Floats
    pitch: Doubles  # for each hop, in semitones; 0 where unvoiced
    starts: Ints
    ends: Ints
    keys: Ints
    sung: Doubles


def take(words: Words, seconds: float, rng: Generator) -> Take:
    """Phrases in one style, with breaths between them. The words need three syllables or more."""
    style, syllables, parts, hops = Style.random(rng), words.syllables(), [], 0
    if rng.random() < 0.16:
        if rng.random() < 0.6:
            words = words._replace(usual_key=rng.uniform(34, 72))
            style = style.played(rng)
        words = words.wordless(rng)
    while hops < seconds * RATE / HOP:
        first = rng.integers(len(syllables) - 2)
        text = words, syllables[first : first + rng.integers(3, 11)]
        sung = phrase(*(words.respelt(syllables, rng) if rng.random() < 0.6 else text), style, rng)
        rest = int(rng.integers(8, 50))
        audio = np.pad(sung.audio(rng)[: len(sung.pitch) * HOP], (rest * HOP, 0))
        pitch = np.pad(sung.pitch * sung.voiced, (rest, 0))
        spans = sung.starts + hops + rest, sung.ends + hops + rest
        parts.append((audio, pitch, *spans, sung.keys, sung.sung))
        hops += len(pitch)
    return Take(*map(np.concatenate, zip(*parts, strict=True)))
