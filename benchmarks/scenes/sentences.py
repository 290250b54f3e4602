"""Short scenes: sentences alone, in pairs, in dialogue, and over music."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile as sf

from scenes.mixing import HOP, RATE, Scene, find, gain, numbered, read, unit

Sentences = list[Path]  # of one speaker, each with its pitch in a .f0 file beside it


def solos(corpus: Path) -> Iterator[Scene]:
    """ARCTIC is left out, since its reference pitch is too rough for the one-voice figures."""
    for path in find(corpus, "pitched/*/*.flac"):
        if "arctic" not in path.parent.name:
            yield _on_one_timeline([(0, path, 0)])


def noisy_solos(corpus: Path) -> Iterator[Scene]:
    """The solos in white noise at 0 dB."""
    rng = np.random.default_rng(0)
    for scene in solos(corpus):
        noise = rng.standard_normal(len(scene.sources["voice1"]))
        yield replace(scene, sources=scene.sources | {"noise": noise})


def duos(corpus: Path, same_sex: bool) -> Iterator[Scene]:
    """Two sentences that start together."""
    for i, (a, b) in zip(range(48), itertools.cycle(_pairs(corpus, same_sex))):
        yield _on_one_timeline([(0, a[i % len(a)], 0), (1, b[(3 * i + 5) % len(b)], 0)])


def dialogues(corpus: Path) -> Iterator[Scene]:
    """Twelve turns with pauses and overlaps, through which each voice must keep its lane."""
    rng = np.random.default_rng(1)
    kinds = [_pairs(corpus, same_sex) for same_sex in (False, True)]
    for pair in [kind[i * (len(kind) - 1) // 3] for kind in kinds for i in range(4)]:
        turns, now, free_at, voice = [], 0, [0, 0], 0
        for i in range(12):
            path, start = pair[voice][i % len(pair[voice])], max(now, free_at[voice])
            turns.append((voice, path, start))
            free_at[voice] = start + _frames(path)
            now = free_at[voice] + int(rng.integers(-120, 80))
            voice = voice if rng.random() < 0.25 else 1 - voice
        yield _on_one_timeline(turns)


def over_music(sentences: list[Path], pieces: list[Path], count: int) -> Iterator[Scene]:
    """A sentence somewhere in a piece, 3 dB above or below the music that plays under it."""
    rng = np.random.default_rng(2)
    for i in range(count):
        (music, rate), path = sf.read(pieces[i % len(pieces)]), sentences[i % len(sentences)]
        words = unit(read(path)[: 6 * rate]) * gain(3 if (i + i // len(pieces)) % 2 else -3)
        start = int(rng.integers(len(music) - len(words)))
        end, speech = start + len(words), np.zeros_like(music)
        speech[start:end].T[...] = words  # the same in every channel
        sources = {"speech": speech, "music": music / np.sqrt(np.mean(music[start:end] ** 2))}
        yield Scene(sources, (path.parent.name,), speech_span=(start, end), rate=rate)


def over_loops(sentences: list[Path], pieces: list[Path], count: int) -> Iterator[Scene]:
    """A loop of 5 to 10 s plays alone for 12 s, and is then turned down under three sentences."""
    rng = np.random.default_rng(6)
    for i in range(count):
        words = np.concatenate([unit(read(sentences[k])) for k in rng.choice(len(sentences), 3)])
        speech = np.pad(words[: 18 * RATE] * gain(3 if i % 2 else -3), (12 * RATE, 0))
        loop = unit(read(pieces[i * len(pieces) // count])[: int(rng.uniform(5, 10) * RATE)])
        fade = np.interp(np.arange(len(speech)) / RATE, (11, 12), (gain(6), 1))
        music = np.resize(loop, len(speech)) * fade
        yield Scene({"speech": speech, "music": music}, speech_span=(12 * RATE, len(speech)))


def alone(stem: str, paths: list[Path]) -> Iterator[Scene]:
    return (Scene({stem: unit(read(path))}) for path in paths)


def _pairs(corpus: Path, same_sex: bool) -> list[tuple[Sentences, Sentences]]:
    """A speaker's folder starts with F or M."""
    return [
        (sorted(a.glob("*.flac")), sorted(b.glob("*.flac")))
        for a, b in itertools.combinations(find(corpus, "pitched/*", at_least=3), 2)
        if (a.name[0] == b.name[0]) == same_sex
    ]


def _frames(path: Path) -> int:
    return sf.info(path).frames // HOP + 1


def _on_one_timeline(turns: list[tuple[int, Path, int]]) -> Scene:
    """Each turn is a voice, a sentence and its first frame. All are set to the same level."""
    frames = max(start + _frames(path) for _, path, start in turns)
    speakers = dict(sorted((voice, path.parent.name) for voice, path, _ in turns))
    voices, f0_hz = np.zeros((len(speakers), frames * HOP)), np.zeros((frames, len(speakers)))
    for voice, path, start in turns:
        samples, contour = unit(read(path)), np.loadtxt(path.with_suffix(".f0"))
        voices[voice, start * HOP : start * HOP + len(samples)] += samples
        f0_hz[start : start + len(contour), voice] = contour
    return Scene(numbered(voices), tuple(speakers.values()), f0_hz)
