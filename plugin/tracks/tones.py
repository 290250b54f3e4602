"""Tracks as a WAV file of tones."""

from pathlib import Path

import numpy as np
import soundfile as sf

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.tones import Tones
from unbraid.files.atomic import replacing
from unbraid.files.audio.containers import native_path
from unbraid.tracks.exportable import Exportable

RATE = 22_050


def write_tones(tracks: Exportable, path: Path) -> None:
    """Mono for one voice. Several are spread evenly from voice 1 on the left to the right."""
    frames, voices = tracks.f0_hz.shape
    tones, length = Tones(RATE, voices), frames * RATE // FRAME_RATE
    right = np.linspace(0, 1, voices)
    panning = np.stack([1 - right, right], axis=1)[:, : min(voices, 2)]
    panning /= max(voices / 2, 1) ** 0.5  # so that all of them together do not clip
    try:
        with (
            replacing(path) as draft,
            sf.SoundFile(
                native_path(draft), "w", RATE, panning.shape[1], "PCM_16", format="WAV"
            ) as file,
        ):
            for start in range(0, length, RATE):
                count = min(RATE, length - start)
                file.write(tones.render(tracks.f0_hz, tracks.level_db, start, count).T @ panning)
    except sf.SoundFileError as error:
        raise UnbraidError(f"cannot write {path}: {error}") from error
