"""Decode the training material once, into arrays that the other recipes map into memory.

python -m unbraid.presets.recipes.corpus CORPUS WORK
"""

import argparse
import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, product
from pathlib import Path

import numpy as np
import soundfile as sf

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.salience import harmonics
from unbraid.presets.recipes.music import decode, random_tunes, recorded_pieces, unpacked

RATE = harmonics.RATE
HOP = harmonics.HOP
FULL_SCALE = 2048  # stored value of a clip's RMS, which leaves 24 dB for its peaks
HELD_OUT_EVERY = 16

Named = Iterable[tuple[str, Floats]]


class Bank:
    """Clips at unit RMS, end to end in one int16 array. Each is a whole number of 10 ms hops."""

    def __init__(self, work: Path, name: str) -> None:
        self.samples = np.memmap(work / f"{name}.pcm", np.int16, "r").view(np.ndarray)
        with np.load(work / f"{name}.npz") as index:
            self.names: list[str] = index["names"].tolist()
            self.edges = index["edges"]
        self.lengths = np.diff(self.edges)

    def read(self, start: int, length: int) -> Floats:
        return np.multiply(self.samples[start : start + length], 1 / FULL_SCALE, dtype=np.float32)

    def clip(self, index: int) -> Floats:
        return self.read(self.edges[index], self.lengths[index])


def store(work: Path, name: str, clips: Named) -> None:
    names, edges = [], [0]
    with (work / f"{name}.pcm").open("wb") as file:
        for title, audio in clips:
            audio = audio[: len(audio) // HOP * HOP]
            if len(audio) < RATE or audio.std() < 1e-5:
                continue
            scaled = (audio - audio.mean()) * (FULL_SCALE / audio.std())
            scaled *= min(32767 / np.abs(scaled).max(), 1) if name == "rooms" else 1
            file.write(scaled.clip(-32767, 32767).astype(np.int16).tobytes())
            names.append(title)
            edges.append(edges[-1] + len(audio))
    np.savez(work / f"{name}.npz", names=names, edges=edges)


def through_mp3(clips: Named, every: int) -> Named:
    """Give every n-th clip the artefacts of a low-rate MP3."""
    for i, (name, audio) in enumerate(clips):
        if i % every == every - 1 and audio.any():
            coded = io.BytesIO()
            quiet = audio * (0.7 / np.abs(audio).max())
            sf.write(coded, quiet, RATE, format="MP3", compression_level=0.85)
            coded.seek(0)
            audio = decode(coded)
        yield name, audio


def folder(path: Path) -> Named:
    return ((file.stem, decode(file)) for file in sorted(path.glob("*.opus")))


def rooms(path: Path) -> Named:
    """The first second of each impulse response, from its first strong sample on."""
    for file in sorted(path.glob("*.flac")):
        impulse = decode(file)
        impulse = impulse[np.argmax(np.abs(impulse) > 0.5 * np.abs(impulse).max()) :][:RATE]
        yield file.stem, np.pad(impulse, (0, RATE - len(impulse)))


def acted_speech(packages: Path) -> Named:
    """Czech and Dutch game dialogue: other languages, and livelier than a reading."""
    for language in ("cs", "nl"):
        root = unpacked(f"fillets-ng-data-{language}", packages)
        for scene in sorted(root.glob(f"**/sound/*/{language}")):
            lines = [decode(p) for p in sorted(scene.glob("*-[mv]-*.ogg"))[:10]]
            if lines:
                yield f"{language}-{scene.parent.name}", np.concatenate(lines)


def actors(packages: Path) -> Named:
    """A clip for each of that game's four leads, with their lines from all its scenes."""
    for language, role in product(("cs", "nl"), "mv"):
        root = unpacked(f"fillets-ng-data-{language}", packages)
        lines = sorted(root.glob(f"**/sound/*/{language}/*-{role}-*.ogg"))[::3]
        yield f"{language}-{role}", np.concatenate([decode(path) for path in lines])


def whole_songs(packages: Path) -> Named:
    """The corpus has only excerpts of this band's songs."""
    root = unpacked("marsshooter-data", packages)
    return ((f"obsidian-{path.stem}", decode(path)) for path in sorted(root.glob("**/music/*.ogg")))


def numbered(clips: Iterator[Floats]) -> Named:
    return ((str(i), audio) for i, audio in enumerate(clips))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="holds the folders under train/")
    parser.add_argument("work", type=Path, help="a folder outside the repository")
    parser.add_argument("--only", nargs="*", help="the banks to make; by default all")
    args = parser.parse_args()
    packages = args.work / "packages"
    banks: dict[str, Callable[[], Named]] = {
        "speech": lambda: through_mp3(folder(args.corpus / "train/speech"), 12),
        "noise": lambda: folder(args.corpus / "train/noise"),
        "voices": lambda: folder(args.corpus / "train/voices"),
        "songs": lambda: chain(folder(args.corpus / "train/songs"), whole_songs(packages)),
        "singing": lambda: folder(args.corpus / "train/singing"),
        "rooms": lambda: rooms(args.corpus / "train/rooms"),
        "acted": lambda: acted_speech(packages),
        "actors": lambda: actors(packages),
        "tunes": lambda: numbered(random_tunes(packages, 1100, np.random.default_rng(0))),
        "solos": lambda: numbered(random_tunes(packages, 300, np.random.default_rng(1), True)),
        "music": lambda: through_mp3(numbered(recorded_pieces(packages)), 12),
    }
    args.work.mkdir(parents=True, exist_ok=True)
    for name in args.only or banks:
        if not (args.work / f"{name}.npz").exists():
            store(args.work, name, banks[name]())
        print(f"{name}: {Bank(args.work, name).edges[-1] / RATE / 3600:.1f} h", flush=True)


if __name__ == "__main__":
    main()
