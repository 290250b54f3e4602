"""Remakes docs/editor.png, the picture in the README.

    python benchmarks/editor_picture.py CORPUS docs/editor.png

The recording is a woman and a man of LibriSpeech (CC BY 4.0), who talk into each other over music.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf

from unbraid.cli import main as unbraid

RATE = 16_000
PEOPLE = "F-libri-1580", "M-libri-1320"
TURNS_S = ((0, 0.0, 4.2), (1, 2.7, 7.6), (0, 6.0, 10.0))  # who, from, to
MUSIC_DB = -14


def recording(corpus: Path) -> np.ndarray:
    people = [sorted(corpus.glob(f"eval/read/{name}/*.flac")) for name in PEOPLE]
    talk = np.zeros(round((TURNS_S[-1][2] + 0.2) * RATE))
    for turn, (who, start_s, end_s) in enumerate(TURNS_S):
        speech = sf.read(people[who][turn], round((end_s - start_s) * RATE))[0]
        talk[round(start_s * RATE) :][: len(speech)] += speech / speech.std()
    music = sf.read(min(corpus.glob("eval/music/*")), len(talk))[0]
    mix = talk + music / music.std() * 10 ** (MUSIC_DB / 20)
    return 0.8 * mix / np.abs(mix).max()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("picture")
    options = parser.parse_args()
    os.environ.update(QT_QPA_PLATFORM="offscreen", QT_SCALE_FACTOR="2")
    with tempfile.TemporaryDirectory() as folder:
        sf.write(file := f"{folder}/dialogue.wav", recording(options.corpus), RATE)
        return unbraid(["edit", file, "--screenshot", options.picture])


if __name__ == "__main__":
    raise SystemExit(main())
