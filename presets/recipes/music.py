"""Training music: pieces from Debian's games, and random tunes on soundfont instruments."""

import io
import subprocess
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile as sf
import soxr

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.salience.harmonics import RATE

PIECE_S = 100
MUSIC_PACKAGES = (
    "colobot-common-sounds",
    "drascula-music",
    "extremetuxracer-data",
    "flare-game",
    "fretsonfire-songs-sectoid",
    "hedgewars-data",
    "hyperrogue-music",
    "lincity-ng-data",
    "nexuiz-music",
    "sonic-pi-samples",
    "supertux-data",
    "supertuxkart-data",
    "ufoai-music",
    "warzone2100-music",
    "wesnoth-1.16-music",
    "xmoto-data",
)
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 6, 7, 10))
SOLOISTS = (22, 40, 41, 42, *range(56, 61), *range(64, 80), 109, 110, 111)
DRUMS = (35, 36, 36, 37, 38, 38, 39, 40, 42, 42, 44, 45, 46, 48, 49, 51, 54, 56, 60, 63, 69, 70)


def unpacked(package: str, folder: Path) -> Path:
    """The folder that holds a Debian package's files, downloaded if it is not there yet."""
    if not (folder / package).is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
        (archive,) = folder.glob(f"{package}_*.deb")
        subprocess.run(["dpkg-deb", "-x", archive, folder / package], check=True)
        archive.unlink()
    return folder / package


def decode(source: Path | io.BytesIO, longest_s: float = np.inf) -> Floats:
    """The middle of a file as 16 kHz mono."""
    with sf.SoundFile(source) as file:
        length = int(min(file.frames, longest_s * file.samplerate))
        file.seek((file.frames - length) // 2)
        audio = file.read(length, "float32", always_2d=True)
        mono = audio @ np.full(file.channels, 1 / file.channels, np.float32)
        return np.asarray(soxr.resample(mono, file.samplerate, RATE), np.float32)


def recorded_pieces(packages: Path) -> Iterator[Floats]:
    for package in MUSIC_PACKAGES:
        root = unpacked(package, packages)
        for path in sorted(root.rglob("*")):
            name = str(path.relative_to(root)).lower()
            if path.is_symlink():
                continue
            if path.suffix == ".pk3":
                with zipfile.ZipFile(path) as archive:
                    for member in sorted(n for n in archive.namelist() if n.endswith(".ogg")):
                        yield decode(io.BytesIO(archive.read(member)), PIECE_S)
            elif path.suffix in (".ogg", ".opus", ".flac") and any(
                word in name for word in ("music", "/songs/", "drascula", "/loop_", "/guit_")
            ):
                yield decode(path, PIECE_S)


def random_tunes(
    packages: Path, count: int, rng: np.random.Generator, solo: bool = False
) -> Iterator[Floats]:
    """Eight seconds each of one to five General MIDI instruments, often with drums.

    A `solo` is one wind or bowed instrument, which is the kind that sounds most like a voice.
    """
    import tinysoundfont

    synth = tinysoundfont.Synth(samplerate=2 * RATE, gain=-12)
    font = synth.sfload(str(next(unpacked("fluid-soundfont-gm", packages).rglob("*_GM.sf2"))))
    for _ in range(count):
        step = int(rng.uniform(0.09, 0.25) * 2 * RATE)
        scale = np.array(SCALES[rng.integers(len(SCALES))]) + rng.integers(12)
        keys = np.add.outer(np.arange(0, 120, 12), scale).ravel()
        parts = range(1 if solo else rng.integers(1, 6))
        degree = [int(np.searchsorted(keys, rng.integers(33, 80))) for _ in parts]
        chord = [rng.choice([1, 1, 1, 2, 3, 4]) for _ in parts]
        busy = [rng.choice([0.08, 0.2, 0.5, 0.9]) for _ in parts]
        vibrato = [rng.choice([0, 0, 0, 1500]) * rng.random() for _ in parts]
        if solo:
            degree, chord, busy = (
                [degree[0] // 2 + len(keys) // 4 + 2],
                [1],
                [rng.uniform(0.2, 0.7)],
            )
            vibrato = [1500 * rng.random()]
        for part in parts:
            synth.program_select(
                part, font, 0, int(rng.choice(SOLOISTS) if solo else rng.integers(120))
            )
        synth.program_select(9, font, 0, int(rng.choice([0, 8, 16, 24, 25, 32, 40])), True)
        beat = (rng.random((4, 8)) < 0.3) & (rng.random() < 0.6 and not solo)
        kit, blocks = rng.choice(DRUMS, 4), []
        for tick in range(8 * 2 * RATE // step):
            for part in parts:
                if tick == 0 or rng.random() < busy[part]:
                    synth.notes_off(part)
                    degree[part] = int(np.clip(degree[part] + rng.integers(-3, 4), 10, 50))
                    for key in keys[degree[part] :: 2][: chord[part]]:
                        synth.noteon(part, int(key), int(rng.integers(55, 120)))
            for drum in kit[beat[:, tick % 8]]:
                synth.noteon(9, int(drum), int(rng.integers(60, 127)))
            for eighth in range(8):
                phase = 2 * np.pi * 5.5 * (tick + eighth / 8) * step / (2 * RATE)
                for part in parts:
                    synth.pitchbend(part, int(8192 + vibrato[part] * np.sin(phase)))
                blocks.append(np.frombuffer(synth.generate_simple(step // 8), np.float32))
        synth.sounds_off()
        stereo = np.concatenate(blocks)
        yield soxr.resample(stereo[::2] + stereo[1::2], 2 * RATE, RATE)
