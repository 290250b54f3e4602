"""Tracks as a WAV file of tones."""

from pathlib import Path

import soundfile as sf

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.tones import Tones
from unbraid.files.atomic import replacing
from unbraid.tracks.tracks import Tracks

RATE = 22_050


def write_tones(tracks: Tracks, path: Path) -> None:
    """Mono for one voice; for two, voice 1 is on the left and voice 2 on the right."""
    frames, voices = tracks.f0_hz.shape
    tones, length = Tones(RATE, voices), frames * RATE // FRAME_RATE
    try:
        with (
            replacing(path) as draft,
            sf.SoundFile(bytes(draft), "w", RATE, voices, "PCM_16", format="WAV") as file,
        ):
            for start in range(0, length, RATE):
                count = min(RATE, length - start)
                file.write(tones.render(tracks.f0_hz, tracks.level_db, start, count).T)
    except sf.SoundFileError as error:
        raise UnbraidError(f"cannot write {path}: {error}") from error
