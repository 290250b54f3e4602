"""Tracks as text: CSV, and Praat's PitchTier and Pitch."""

from pathlib import Path

import numpy as np

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.files.atomic import replacing
from unbraid.files.praat import header
from unbraid.tracks.confidence import calibrated
from unbraid.tracks.exportable import Exportable

_ROWS = 4096  # formatted at a time
_CEILING_HZ = 600  # Praat's usual one. It takes any pitch above the ceiling for unvoiced.


def write_csv(tracks: Exportable, path: Path) -> None:
    frames, voices = tracks.f0_hz.shape
    columns = [f"voice{k + 1}_{what}" for what in ("hz", "confidence") for k in range(voices)]
    row = ",".join(["%.2f"] * (1 + voices) + ["%.3f"] * voices) + "\n"
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["time_s", *columns]) + "\n")
        for start in range(0, frames, _ROWS):
            rows = slice(start, min(start + _ROWS, frames))
            time_s = np.arange(rows.start, rows.stop) / FRAME_RATE
            table = np.column_stack([time_s, tracks.f0_hz[rows], tracks.confidence[rows]])
            file.write(row * len(table) % tuple(table.ravel().tolist()))


def pitch_tier_paths(path: Path, voices: int) -> list[Path]:
    """A tier holds one voice: the first goes to `path`, and the others beside it."""
    return [path, *(path.with_suffix(f".voice{k + 1}{path.suffix}") for k in range(1, voices))]


def write_pitch_tier(tracks: Exportable, voice: int, path: Path) -> None:
    f0_hz = tracks.f0_hz[:, voice]
    voiced = np.flatnonzero(f0_hz)
    with replacing(path) as draft, draft.open("w", encoding="ascii") as file:
        file.write(header("PitchTier", max(len(f0_hz), 1) / FRAME_RATE))
        file.write(f"points: size = {len(voiced)}\n")
        file.writelines(
            f"points [{n}]:\n    number = {frame / FRAME_RATE}\n    value = {f0_hz[frame]:.2f}\n"
            for n, frame in enumerate(voiced, 1)
        )


def write_praat_pitch(tracks: Exportable, voice: int, path: Path) -> None:
    """Every frame has one candidate, with the confidence for its strength. 0 Hz is unvoiced."""
    f0_hz = tracks.f0_hz[:, voice]
    amplitude = 10 ** (tracks.level_db[:, voice] / 20)
    strength = calibrated(f0_hz, tracks.confidence[:, voice])
    frames = np.column_stack([amplitude / amplitude.max(initial=1e-4), f0_hz, strength])
    frames = frames if len(frames) else np.zeros((1, 3))  # Praat opens no Pitch without frames
    with replacing(path) as draft, draft.open("w", encoding="ascii") as file:
        file.write(header("Pitch 1", len(frames) / FRAME_RATE))
        file.write(
            f"nx = {len(frames)}\ndx = {1 / FRAME_RATE}\nx1 = 0\n"
            f"ceiling = {max(_CEILING_HZ, int(frames[:, 1].max()) + 2)}\n"
            "maxnCandidates = 1\nframes []:\n"
        )
        file.writelines(
            f"frames [{n}]:\n    intensity = {intensity:.4f}\n    nCandidates = 1\n"
            f"    frequency = {hz:.2f}\n    strength = {sure:.3f}\n"
            for n, (intensity, hz, sure) in enumerate(frames, 1)
        )
