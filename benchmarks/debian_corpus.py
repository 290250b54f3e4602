"""Assemble a small corpus from Debian's packages, for those who do not have the real one.

    python benchmarks/debian_corpus.py FOLDER

It downloads about 50 MB with `apt-get download`, which needs no root and installs nothing.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import av
import numpy as np
import soundfile as sf

from peers import praat
from scenes.mixing import HOP, RATE, gain, unit
from unbraid.presets.recipes.music import decode, unpacked

SPEAKERS = {"F-english": "en", "F-french": "fr", "F-russian": "ru", "M-italian": "it"}
PROMPTS = 60
SENTENCES = {"pitched": 12, "enrol": 6, "read": 5}  # of each speaker. The rest are for talkers/.
SPOKEN = ("conf", "demo-", "dir-", "priv-", "queue-", "vm-")  # other prompts may be tones
G722_BYTES_PER_S = 8000
PIECE_S, PIECES = 15, 4  # from each track
NOTE = """\
These figures come from a small corpus made of Debian's packages, and differ from the manual's.
The speech is Asterisk's telephone prompts, by three women and a man. The music is that of Advanced
Strategic Command, and the rooms are synthetic. The reference pitch is not measured: it is Praat's,
on each clean voice. That flatters Praat, and makes `solo` a measure of agreement with it.
"""


def prompts(language: str, packages: Path) -> list[np.ndarray]:
    """Some of one speaker's prompts of 2 to 6 s."""
    root = unpacked(f"asterisk-core-sounds-{language}-g722", packages)
    paths = [
        path
        for path in sorted(root.glob("usr/share/asterisk/sounds/*/*.g722"))
        if path.name.startswith(SPOKEN) and 2 <= path.stat().st_size / G722_BYTES_PER_S <= 6
    ]
    return [decode_g722(path) for path in paths[:PROMPTS]]


def decode_g722(path: Path) -> np.ndarray:
    with av.open(str(path), format="g722") as file:
        return np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)]) / 32768


def reference_pitch(audio: np.ndarray) -> np.ndarray:
    """Praat's nearest frame to each multiple of 10 ms."""
    time_s, f0_hz = praat(audio, RATE)
    wanted_s = np.arange(len(audio) // HOP + 1) / 100
    return f0_hz[np.rint(np.interp(wanted_s, time_s, np.arange(len(time_s)))).astype(int), 0]


def save(path: Path, audio: np.ndarray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    sf.write(path, 0.9 * audio / np.abs(audio).max(), RATE)


def write_speaker(corpus: Path, speaker: str, sentences: list[np.ndarray]) -> np.ndarray:
    """Deal the sentences out to the corpus's folders, and return the speaker's long recording."""
    for part, count in SENTENCES.items():
        for i in range(count):
            path, audio = corpus / "eval" / part / speaker / f"{i:02}.flac", sentences.pop()
            save(path, audio)
            np.savetxt(path.with_suffix(".f0"), reference_pitch(audio), "%.2f")
    talk = np.concatenate([np.pad(unit(audio), (0, RATE // 2)) for audio in sentences])
    save(corpus / "eval/talkers" / speaker / "a.flac", talk)
    return talk


def write_music(corpus: Path, packages: Path) -> None:
    for track in sorted(unpacked("asc-music", packages).rglob("*.mp3")):
        for i, piece in enumerate(np.split(decode(track, PIECES * PIECE_S), PIECES)):
            save(corpus / f"eval/music/{track.stem}-{i}.flac", piece)


def write_rooms(corpus: Path) -> None:
    """A direct sound, and then noise that falls by 60 dB in 0.4 s."""
    for seed in range(3):
        noise = np.random.default_rng(seed).standard_normal(RATE)
        impulse = 0.1 * noise * gain(-60 / 0.4 * np.arange(RATE) / RATE)
        impulse[0] = 1
        save(corpus / f"eval/rooms/{seed}.flac", impulse)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    corpus = parser.parse_args().folder
    if not shutil.which("apt-get"):
        parser.error("this needs apt-get, as on Debian and Ubuntu: docs/corpus.md has other ways")
    with tempfile.TemporaryDirectory() as downloads:
        talks = [
            write_speaker(corpus, speaker, prompts(language, Path(downloads)))
            for speaker, language in SPEAKERS.items()
        ]
        write_music(corpus, Path(downloads))
    write_rooms(corpus)
    save(corpus / "samples/meeting.flac", talks[0][: 30 * RATE] + talks[-1][: 30 * RATE])
    (corpus / "NOTE.txt").write_text(NOTE, "utf-8")


if __name__ == "__main__":
    main()
