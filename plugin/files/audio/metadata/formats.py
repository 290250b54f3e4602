"""Reading the metadata of any file, and adding it to one that has just been written."""

import shutil
from pathlib import Path
from typing import BinaryIO

from unbraid.files.audio.chunks import read_at, wav_layout
from unbraid.files.audio.metadata import apple
from unbraid.files.audio.metadata.model import Metadata
from unbraid.files.audio.metadata.mp4 import add_mp4_tags
from unbraid.files.audio.metadata.riff import read_riff
from unbraid.files.audio.metadata.vorbis import add_vorbis_comments


def read_metadata(file: BinaryIO, rate: int) -> Metadata:
    """Whatever of it can be read. Damage here is no reason to refuse the sound."""
    if layout := wav_layout(file):
        return read_riff(file, layout)
    from unbraid.files.audio.metadata.container import read_container  # FFmpeg, which WAV spares

    found = read_container(file, rate)
    own = {b"FORM": apple.read_aiff, b"caff": apple.read_caf}.get(read_at(file, 0, 4))
    return found | own(file) if own else found


def add_metadata(path: Path, format: str, metadata: Metadata, frames: int, rate: int) -> None:
    if not metadata:
        return
    if format == "aiff":
        apple.add_to_aiff(path, metadata, frames)
    elif format == "caf":
        apple.add_to_caf(path, metadata, frames)
    elif format == "m4a":
        add_mp4_tags(path, metadata)
    elif format == "mp3":
        from unbraid.files.audio.metadata.id3 import id3_bytes

        _prepend(id3_bytes(metadata, metadata.chapters(frames), rate), path)
    else:
        add_vorbis_comments(path, metadata, frames, rate)


def _prepend(data: bytes, path: Path) -> None:
    tagged = path.with_name(f"{path.name}.tagged")
    try:
        with tagged.open("wb") as target, path.open("rb") as source:
            target.write(data)
            shutil.copyfileobj(source, target)
        tagged.replace(path)
    finally:
        tagged.unlink(missing_ok=True)
