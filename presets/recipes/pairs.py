"""Mix pairs of speakers and track them, so that the mask network learns a tracker's real faults.

Each scene is cut into pieces. WORK/pairs-file and WORK/pairs-live get their audio and their cues.

python -m unbraid.presets.recipes.pairs WORK
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from unbraid.config import preset
from unbraid.config.settings import tracker_settings
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Search
from unbraid.dsp.pitch.tracker import Tracker, TrackerSettings
from unbraid.dsp.separation.voices import cues
from unbraid.dsp.separation.voices.cues import Cues
from unbraid.dsp.speakers.model import Turn
from unbraid.presets.recipes import scenes, talk
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, HOP, RATE, Bank

LENGTH = 4 * RATE  # of a piece
CONVERSATION_PIECES = 4
SHARD_SCENES = 250
SHARDS = {"file": 22, "live": 6}


class Pairs:
    def __init__(self, work: Path, held_out: bool = False) -> None:
        self._material, self._rooms = scenes.Material(work), Bank(work, "rooms")
        self._banks = self._material.speech, Bank(work, "voices")
        self._held_out = held_out

    def scene(self, rng: Generator, long: bool) -> tuple[Floats, tuple[Turn, ...]]:
        """Two voices and what else is heard, as (3, samples), and when each talks."""
        length = LENGTH * (CONVERSATION_PIECES if long else 1)
        turns = _conversation(length / RATE, rng) if long else _together(rng)
        band = scenes.channel(length // 2 + 1, rng, 0.07)
        microphone = scenes.equaliser(len(band), rng, 3)
        own_db, in_room = rng.choice([0.5, 3]), rng.random() < 0.22
        sounds, time_s = np.zeros((3, length), np.float32), np.arange(length, dtype="f4") / RATE
        for k, voice in enumerate(self._voices(length, rng)):
            inside_s = [np.minimum(time_s - a, b - time_s) for who, a, b, _ in turns if who == k]
            gate = np.clip(np.max([0 * time_s, *inside_s], 0) / 0.02, 0, 1)
            response = band * microphone * scenes.equaliser(len(band), rng, own_db)
            heard = scenes.filtered(voice * gate, response, self._room(rng) if in_room else None)
            level = np.sqrt(heard @ heard / (gate.sum() + 1)) + 1e-3
            sounds[k] = heard / level * scenes.gain(rng.normal(0, 2))
        if rng.random() < 0.2:
            sounds[2] = scenes.filtered(talk.background(self._material, length, rng, 10), band)
        return sounds, turns

    def _room(self, rng: Generator) -> Floats:
        if rng.random() < 0.7:
            return scenes.measured_room(self._rooms, rng, 2)
        return scenes.room(rng, 2)

    def _voices(self, length: int, rng: Generator) -> Iterator[Floats]:
        """Mostly of one sex. The timbre network has never heard the second bank's people."""
        bank = self._banks[int(length == LENGTH and rng.random() < 0.5)]
        sex, clips = rng.choice(["F", "M", "F", "M", "", ""]), np.arange(len(bank.names))
        usable = (bank.lengths > 0.8 * length) & ((clips % HELD_OUT_EVERY == 0) == self._held_out)
        share = usable * np.char.startswith(bank.names, sex) * np.sqrt(bank.lengths)
        for clip in rng.choice(clips, 2, replace=False, p=share / share.sum()):
            yield scenes.excerpt(bank, clip, length, np.exp(rng.uniform(-0.15, 0.13)), rng)[0]


def _together(rng: Generator) -> tuple[Turn, ...]:
    """Both talk for most of the time. Now and then there is only one."""
    late_s = rng.uniform(0, 1.5, (2, 2)) * (rng.random((2, 2)) < 0.3)
    return tuple(Turn(k, late_s[k, 0], LENGTH / RATE - late_s[k, 1]) for k in range(2))[
        : 1 + (rng.random() > 0.04)
    ]


def _conversation(length_s: float, rng: Generator) -> tuple[Turn, ...]:
    turns: list[Turn] = []
    now_s = 0.0
    while now_s < length_s - 1:
        turns.append(Turn(len(turns) % 2, now_s, min(now_s + rng.uniform(1.5, 5), length_s)))
        now_s = max(turns[-1].end_s + rng.uniform(-2, 0.4), now_s + 0.8)
    return tuple(turns)


def tracked(sounds: Floats, settings: TrackerSettings, turns: tuple[Turn, ...] | None) -> Floats:
    """(hops, CUES) for the mixture."""
    found = Cues(settings.voices, ())
    tracker = Tracker(settings, Search(2, turns=turns), RATE, 1, found.hear)
    return found.of(*tracker.follow(sounds.sum(0, keepdims=True) / 20, True))[:-1]


def in_chain_order(sounds: Floats, f0_hz: Floats) -> Floats:
    """With the two voices swapped, if the first chain's harmonics are mostly the second voice's."""
    frames = np.pad(sounds[:2], ((0, 0), (2 * HOP, 2 * HOP)))
    frames = np.lib.stride_tricks.sliding_window_view(frames, 4 * HOP, 1)[:, : -1 : 4 * HOP]
    sizes = np.abs(np.fft.rfft(frames * np.hanning(4 * HOP)))
    bins = np.rint(f0_hz[::4].T[..., None] * np.arange(1, 7) * 4 * HOP / RATE).astype(int)
    leads = np.take_along_axis((sizes[:1] - sizes[1:]).repeat(2, 0), bins, 2) * (bins > 0)
    return sounds if leads[0].sum() >= leads[1].sum() else sounds[[1, 0, 2]]


def shard(pairs: Pairs, live: bool, rng: Generator) -> Iterator[tuple[Floats, Floats]]:
    lanes, with_turns = (
        tracker_settings(preset.load("pitch", name))
        for name in ("two-voices-live" if live else "two-voices", "speakers")
    )
    for _ in range(SHARD_SCENES):
        long = rng.random() < 0.14
        sounds, turns = pairs.scene(rng, long)
        told = long and not live and rng.random() < 0.5
        found = tracked(sounds, with_turns if told else lanes, turns if told else None)
        count = sounds.shape[1] // LENGTH
        sounds = in_chain_order(sounds, found[:, cues.F0_HZ])
        yield from zip(np.split(sounds, count, 1), np.split(found, count), strict=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the folder that the corpus recipe filled")
    parser.add_argument("--only", nargs="*", choices=SHARDS, default=SHARDS)
    args = parser.parse_args()
    pairs = Pairs(args.work)
    for kind in args.only:
        (folder := args.work / f"pairs-{kind}").mkdir(exist_ok=True)
        for number in range(SHARDS[kind]):
            if not (folder / f"{number}-cues.npy").exists():
                rng = np.random.default_rng([number, kind == "live"])
                sounds, found = zip(*shard(pairs, kind == "live", rng), strict=True)
                np.save(folder / f"{number}-audio.npy", np.array(sounds, np.float16))
                np.save(folder / f"{number}-cues.npy", np.array(found, np.float16))


if __name__ == "__main__":
    main()
