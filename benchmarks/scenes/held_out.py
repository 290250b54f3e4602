"""Conversations between the training speakers whom no network has heard, for tuning constants."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator, default_rng

from scenes import programmes
from scenes.mixing import HOP, RATE, Scene, gain, numbered, unit
from scenes.programmes import CONDITIONS, Phrases
from unbraid.presets.recipes import conversations, manners, scenes
from unbraid.presets.recipes.corpus import Bank

# The head counts that a set goes through, its length in seconds, and the least talk of each person.
KINDS = {
    "monologue": ((1,), 100, 50),
    "interview": ((2,), 70, 30),
    "panel": ((3, 4, 5), 100, 20),
    "meeting": ((2, 3, 4), 60, 15),
    "news": ((4, 6, 8), 100, 10),
    "two-mics": ((2,), 50, 25),
    "chat": ((2, 3, 4), 45, 15),
    "show": ((2,), 50, 25),
}
SCENES = 28


def _lively(phrases: Phrases, rng: Generator) -> Phrases:
    """Shorter phrases, whose pitch and level stray as they do in real talk."""
    changed = []
    for phrase in phrases:
        for part in np.array_split(phrase, len(phrase) // (2 * RATE) + 1):
            pitch = np.exp(rng.normal(0.02, 0.1))
            faster = soxr.resample(np.float32(part), RATE * pitch, RATE)
            changed.append(manners.with_effort(faster, pitch, rng) * gain(rng.normal(0, 3)))
    return changed


class HeldOut:
    def __init__(self, corpus: Path, work: Path) -> None:
        self._room_paths = sorted((corpus / "train/rooms").glob("*.flac"))
        self._material, self._rooms = scenes.Material(work), Bank(work, "rooms")
        self._songs = Bank(work, "songs")
        self._people = conversations.people(work, held_out=True)

    def scenes(self, kind: str) -> Iterator[Scene]:
        counts, seconds, least_s = KINDS[kind]
        rng = default_rng(list(KINDS).index(kind))
        for i in range(SCENES):
            phrases = self._talkers(counts[i % len(counts)], least_s, i // 4 % 2 == 1, rng)
            if kind == "chat":
                phrases = [_lively(each, rng) for each in phrases]
            voices = programmes.take_turns(phrases, seconds, rng)
            if kind == "show":
                yield self._over_music(voices, rng, song=i % 2 == 0)
                continue
            if kind == "meeting":
                yield self._at_a_distance(voices, rng)
                continue
            rooms = list(rng.choice(self._room_paths, len(voices)))
            if kind == "two-mics":
                yield Scene(programmes.with_bleed(voices, rooms))
            else:
                yield programmes.recorded(voices, [], CONDITIONS[i % 4], rooms, rng)

    def _talkers(self, count: int, least_s: float, one_sex: bool, rng: Generator) -> list[Phrases]:
        able = [each for each in self._people if each.talking.sum() * HOP > least_s * RATE]
        able = [able[k] for k in rng.permutation(len(able))]
        sexes = [each.bank.names[each.clip][0] for each in able]
        order = np.argsort([one_sex and sex != sexes[0] for sex in sexes], kind="stable")
        clips = (able[k].bank.clip(able[k].clip) for k in order[:count])
        return [programmes.phrases_in(clip.astype(float)) for clip in clips]

    def _over_music(self, voices: np.ndarray, rng: Generator, song: bool) -> Scene:
        """Music opens for 8 s. A song goes on 12 dB under the talk, and other music 4 dB under."""
        voices = np.pad(voices, ((0, 0), (8 * RATE, 0)))
        if song:
            music = self._songs.clip(int(rng.integers(len(self._songs.names))))
        else:
            music = self._material.any_music(20 * RATE, rng)
        under = gain(-12 if song else -4)
        fade = np.interp(np.arange(voices.shape[1]) / RATE, (7, 8), (1, under))
        music = unit(np.resize(music, len(fade))) * fade * voices.sum(0).std()
        return Scene(numbered(voices) | {"music": music})

    def _at_a_distance(self, voices: np.ndarray, rng: Generator) -> Scene:
        """Half a minute at one microphone on the table, with its bumps and the room's noise.

        Half of the microphones raise the bass.
        """
        length = min(30 * RATE, voices.shape[1] // (2 * HOP) * 2 * HOP)
        start = rng.integers(voices.shape[1] - length + 1)
        voices = voices[:, start : start + length]
        microphone = scenes.equaliser(length // 2 + 1, rng, 3)
        if rng.random() < 0.5:
            microphone *= conversations.proximity(len(microphone), rng) ** 0.7
        heard = np.array(
            [
                scenes.filtered(voice, microphone, scenes.measured_room(self._rooms, rng, 5))
                for voice in voices[voices.any(1)]
            ]
        )
        noise = unit(self._material.any_noise(length, rng)) * gain(rng.uniform(-30, -15))
        noise += conversations.rumble(length, rng) * gain(rng.uniform(-25, -5))
        return Scene(numbered(heard) | {"noise": noise * heard.sum(0).std()})
