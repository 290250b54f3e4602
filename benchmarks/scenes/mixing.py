"""What every scene is made with: the corpus's files, levels, and the scene itself."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy  # its parts load when first used, so they add nothing to a peer's memory
import soundfile as sf

RATE = 16_000
HOP = 160  # samples in a frame of 10 ms


class NotInCorpusError(LookupError):
    """The corpus lacks the recordings that a set of scenes is made from."""


@dataclass(frozen=True)
class Scene:
    """Sources that add up to one mixture. Each is (samples,) or (samples, channels)."""

    sources: dict[str, np.ndarray]
    speakers: tuple[str, ...] = ()  # their folders in the corpus, in the order of the voices
    f0_hz: np.ndarray | None = None  # (frames, voices). 0 is unvoiced, and negative is unknown.
    speech_span: tuple[int, int] | None = None  # in samples
    condition: str | None = None  # how it was recorded, where a set has several ways
    rate: int = RATE


def find(corpus: Path, pattern: str, at_least: int = 1) -> list[Path]:
    """Files or folders under the corpus's eval/, in order of name."""
    found = sorted((corpus / "eval").glob(pattern))
    if len(found) < at_least:
        raise NotInCorpusError(f"it needs {at_least} or more of {corpus / 'eval' / pattern}")
    return found


def read(path: Path) -> np.ndarray:
    return sf.read(path)[0]


def unit(audio: np.ndarray) -> np.ndarray:
    """The audio at an RMS of 1."""
    return audio / np.sqrt(np.mean(audio**2))


def gain(db: float) -> float:
    return 10 ** (db / 20)


def numbered(voices: np.ndarray) -> dict[str, np.ndarray]:
    return {f"voice{k + 1}": voice for k, voice in enumerate(voices)}


def frame_power(audio: np.ndarray) -> np.ndarray:
    """The power of each frame, summed over the channels."""
    power = (audio**2).reshape(len(audio), -1).sum(1)
    return power[: len(power) // HOP * HOP].reshape(-1, HOP).mean(1)


def sounding(audio: np.ndarray, within_db: float) -> np.ndarray:
    """Whether each frame is within this much of the loud ones."""
    power = frame_power(audio)
    loud = np.percentile(power[power > 1e-6 * power.max()], 95)
    return power > loud * 10 ** (-within_db / 10)


def spoken_spans(audio: np.ndarray, within_db: float, pause_frames: int) -> list[slice]:
    """The runs of sounding frames. A pause shorter than `pause_frames` does not end a run."""
    padded = np.pad(sounding(audio, within_db), pause_frames)
    spoken = scipy.ndimage.binary_closing(padded, np.ones(pause_frames))[pause_frames:-pause_frames]
    return [span for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(spoken)[0])]
