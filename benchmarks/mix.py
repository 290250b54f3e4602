"""How `unbraid mix` meets its targets, with the ffmpeg program's ebur128 as the meter.

    python benchmarks/mix.py quality SCENES SCRATCH [--format mp3] [--every 2]
    python benchmarks/mix.py cost SCENES SCRATCH [--minutes 60] [--format wav]

SCENES is where programmes.py built its sets. To find each true source in a mix, the mix is fitted
as a sum of the sources, with a gain for each in every half second and octave. So music that the
separation left in a person's stem counts as music.
"""

import argparse
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile as sf
from scipy import signal

from meter import run_unbraid
from unbraid.files.audio.reader import AudioReader

RATE = 16_000
INTRO_S = {"quiet-guest": 5, "show": 7}  # the music then fades for a second, and the talk begins
REAL = ("ami-es2004a", "vox-akthc", "vox-gwtwd")
OCTAVES = (0, 8, 16, 32, 64, 128, 257)  # in bins of 31 Hz
FITTED_FRAMES = 32


def ebur128(path: Path) -> tuple[float, float]:
    """The integrated loudness and the true peak."""
    command = ["ffmpeg", "-nostats", "-i", path, "-af", "ebur128=peak=true", "-f", "null", "-"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    lufs, peak = (
        re.findall(rf" {key}: +(\S+)", log.partition("Summary")[2])[0] for key in ("I", "Peak")
    )
    return float(lufs), float(peak)


def lufs_of(audio: np.ndarray) -> float:
    with tempfile.TemporaryDirectory() as folder:
        sf.write(path := Path(folder, "part.wav"), audio, RATE, "FLOAT")
        return ebur128(path)[0]


def sources_in(mix: np.ndarray, sources: np.ndarray) -> np.ndarray:
    target, spectra = (signal.stft(audio, nperseg=512)[2] for audio in (mix, sources))
    for low, high in zip(OCTAVES, OCTAVES[1:], strict=False):  # noqa: RUF007
        for start in range(0, target.shape[1], FITTED_FRAMES):
            tile = np.s_[..., low:high, start : start + FITTED_FRAMES]
            columns = spectra[tile].reshape(len(sources), -1).T
            gains = np.linalg.lstsq(columns, target[tile].ravel(), rcond=1e-3)[0]
            spectra[tile] *= gains[:, None, None]
    return signal.istft(spectra)[1][:, : len(mix)]


def balance(result: Path, truth: Path, intro_s: int) -> str:
    with AudioReader(result) as reader:
        mix = np.concatenate([block[0] for block in reader.blocks(RATE)])
        mix = signal.resample_poly(mix, RATE, reader.rate)
    sources = np.stack([np.load(truth)[name] for name in ("voice1", "voice2", "music")])
    mix, talk = mix[: sources.shape[1]], slice((intro_s + 1) * RATE, None)
    host, guest, music = (lufs_of(each[talk]) for each in sources_in(mix, sources))
    intro = lufs_of(mix[: intro_s * RATE]) - lufs_of(mix[talk])
    gaps = {"host − guest": host - guest, "guest − music": guest - music, "intro − talk": intro}
    return "".join(f"  {name} {gap:+5.1f}" for name, gap in gaps.items())


def quality(scenes: Path, scratch: Path, format: str, every: int) -> Iterator[str]:
    sets = {name: sorted((scenes / name).glob("mix/*.wav"))[::every] for name in INTRO_S}
    sets["real"] = [scenes / f"real/mix/{name}.wav" for name in REAL]
    for name, inputs in sets.items():
        run_unbraid("mix", *inputs, "-o", scratch / name, "--format", format, "--jobs", "1", "-q")
        for path in inputs:
            lufs, peak = ebur128(result := scratch / name / f"{path.stem}.{format}")
            truth = scenes / name / f"truth/{path.stem}.npz"
            known = balance(result, truth, INTRO_S[name]) if name in INTRO_S else ""
            yield f"{name:11} {path.stem:11} {lufs:5.1f} LUFS {peak:5.1f} dBTP{known}"


def cost(scenes: Path, scratch: Path, format: str, minutes: float) -> Iterator[str]:
    """Of a panel at 48 kHz in stereo, which is played over and over."""
    panel = signal.resample_poly(sf.read(scenes / "panel/mix/000.wav")[0], 3, 1)
    panel = np.outer(panel / np.abs(panel).max(), [0.5, 0.4])
    scratch.mkdir(parents=True, exist_ok=True)
    with sf.SoundFile(path := scratch / "long.wav", "w", 3 * RATE, 2) as file:
        while left := round(60 * minutes * file.samplerate) - file.frames:
            file.write(panel[:left])
    options = "--preset", "speakers", "--format", format, "--jobs", "1", "--overwrite", "-q"
    run_unbraid("mix", path, "-o", scratch / "warm", "--end", "20", *options)
    stems, mix = (run_unbraid(job, path, "-o", scratch / job, *options) for job in ("stems", "mix"))
    yield f"stems {stems}\nmix   {mix}\n{mix.cpu_s / stems.cpu_s:.2f} times the CPU time"
    yield "{} LUFS, {} dBTP".format(*ebur128(scratch / f"mix/long.{format}"))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("figure", choices=("quality", "cost"))
    parser.add_argument("scenes", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--format", help="by default mp3 for quality, and wav for cost")
    parser.add_argument("--every", type=int, default=1, help="take only each Nth scene")
    parser.add_argument("--minutes", type=float, default=60)
    args = parser.parse_args()
    if args.figure == "quality":
        lines = quality(args.scenes, args.scratch, args.format or "mp3", args.every)
    else:
        lines = cost(args.scenes, args.scratch, args.format or "wav", args.minutes)
    for line in lines:
        print(line, flush=True)


if __name__ == "__main__":
    main()
