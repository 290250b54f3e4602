"""The sets of scenes that the benchmarks score. Each is mixed from the corpus, and seeded.

A set's folder is laid out so that `unbraid score OUT SET/truth` reads it:

    mix/000.wav            what a user would bring
    truth/000/voice1.wav   each source, as it sounds in the mixture
    truth/000.csv          each voice's pitch, where that is known
    truth/000.rttm         who spoke when
    scenes.json            each scene's speakers and condition, and where its speech is
"""

import functools
import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile as sf

from scenes import programmes, sentences
from scenes.mixing import Scene, find, gain, read, spoken_spans

_LEVELS_DBFS = (-20, -26, -32, -38)
_READ = "read/*/*.flac"
_MIXED: dict[str, Callable[[Path], Iterator[Scene]]] = {
    "solo": sentences.solos,
    "solo-noisy": sentences.noisy_solos,
    "duo-mixed": lambda c: sentences.duos(c, same_sex=False),
    "duo-same": lambda c: sentences.duos(c, same_sex=True),
    "dialogue": sentences.dialogues,
    "speech-music": lambda c: sentences.over_music(find(c, _READ), find(c, "music/*"), 40),
    "song-bed": lambda c: sentences.over_music(find(c, _READ)[::2], find(c, "songs/*"), 20),
    "loop-bed": lambda c: sentences.over_loops(find(c, _READ), find(c, "music/*"), 10),
    "fullband": lambda c: sentences.over_music(
        find(c, "fullband/speech/*"), find(c, "fullband/music/*"), 6
    ),
    "speech-only": lambda c: sentences.alone("speech", find(c, _READ)[::2]),
    "music-only": lambda c: sentences.alone("music", find(c, "music/*")),
    "song-only": lambda c: sentences.alone("music", find(c, "songs/*")),
    "monologue": programmes.monologues,
    "interview": lambda c: programmes.conversations(c, [2] * 16, 80),
    "panel": lambda c: programmes.conversations(c, [3, 4, 5] * 4, 120),
    "two-mics": programmes.two_microphones,
    "show": programmes.shows,
    "quiet-guest": programmes.quiet_guests,
    "calls": programmes.calls,
}
TITLES = (*_MIXED, "real")


@dataclass(frozen=True)
class Clip:
    """One scene of a set that has been built."""

    folder: Path
    name: str
    speakers: list[str] | None = None
    condition: str | None = None
    speech_span: list[int] | None = None

    @property
    def mix_path(self) -> Path:
        return self.folder / "mix" / f"{self.name}.wav"

    @functools.cached_property
    def rate(self) -> int:
        return sf.info(self.mix_path).samplerate

    def truth_path(self, ending: str = "") -> Path:
        """The folder of its sources, or with ".csv" or ".rttm" the file of its pitch or turns."""
        return self.folder / "truth" / f"{self.name}{ending}"

    def mix(self) -> np.ndarray:
        return read(self.mix_path)

    def source(self, name: str) -> np.ndarray:
        return read(self.truth_path() / f"{name}.wav")

    def voices(self) -> list[np.ndarray]:
        return [read(path) for path in sorted(self.truth_path().glob("voice*.wav"))]


def clips(corpus: Path, scratch: Path, title: str) -> list[Clip]:
    """A set's scenes. They are built when first asked for, in a folder named after the corpus."""
    folder = scratch / f"{corpus.resolve().name}-scenes" / title
    if not (index := folder / "scenes.json").exists():
        for part in ("mix", "truth"):
            (folder / part).mkdir(parents=True, exist_ok=True)
        rows = _copy_real(corpus, folder) if title == "real" else _mix(corpus, folder, title)
        index.write_text(json.dumps(rows, indent=1))
    return [Clip(folder, **row) for row in json.loads(index.read_text())]


def write_pitch(path: Path, time_s: np.ndarray, f0_hz: np.ndarray) -> None:
    """A table that `unbraid score` reads. `f0_hz` is (frames, voices)."""
    header = ",".join(["time_s", *(f"voice{k + 1}_hz" for k in range(f0_hz.shape[1]))])
    np.savetxt(path, np.column_stack([time_s, f0_hz]), "%.4f", ",", header=header, comments="")


def _copy_real(corpus: Path, folder: Path) -> list[dict]:
    """Recorded conversations are not mixed, so their only truth is their published turns."""
    published = find(corpus, "conversations/*.rttm")
    for turns in published:
        (audio,) = (path for path in turns.parent.glob(f"{turns.stem}.*") if path != turns)
        clip = Clip(folder, turns.stem)
        sf.write(clip.mix_path, *sf.read(audio), "FLOAT")
        shutil.copyfile(turns, clip.truth_path(".rttm"))
    return [{"name": turns.stem} for turns in published]


def _mix(corpus: Path, folder: Path, title: str) -> list[dict]:
    rows = []
    for i, scene in enumerate(_MIXED[title](corpus)):
        facts = {key: getattr(scene, key) for key in ("speakers", "condition", "speech_span")}
        rows.append({"name": f"{i:03}"} | facts)
        _write(scene, Clip(folder, rows[-1]["name"]), _LEVELS_DBFS[i // 2 % len(_LEVELS_DBFS)])
    return rows


def _write(scene: Scene, clip: Clip, level_dbfs: float) -> None:
    mix = sum(scene.sources.values())
    scale = min(gain(level_dbfs) / np.sqrt(np.mean(mix**2)), 0.95 / np.abs(mix).max())
    sf.write(clip.mix_path, mix * scale, scene.rate, "FLOAT")
    clip.truth_path().mkdir(exist_ok=True)
    for name, audio in scene.sources.items():
        sf.write(clip.truth_path() / f"{name}.wav", audio * scale, scene.rate, "FLOAT")
    if scene.f0_hz is not None:
        write_pitch(clip.truth_path(".csv"), np.arange(len(scene.f0_hz)) / 100, scene.f0_hz)
    if turns := "".join(_turn_lines(scene, clip.name, clip.folder.name == "calls")):
        clip.truth_path(".rttm").write_text(turns)


def _turn_lines(scene: Scene, recording: str, bleeds: bool) -> Iterator[str]:
    """RTTM for where each voice sounds. A pause under 0.3 s does not end a turn."""
    for name in (name for name in scene.sources if name.startswith("voice")):
        spans = spoken_spans(scene.sources[name], within_db=30, pause_frames=30)
        for span in programmes.own_spans(name, scene) if bleeds else spans:
            times = f"{span.start / 100} {(span.stop - span.start) / 100}"
            yield f"SPEAKER {recording} 1 {times} <NA> <NA> {name} <NA> <NA>\n"
