"""Reading the metadata of any file, and adding it to one that has just been written."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.chunks import read_at, wav_layout
from unbraid.files.audio.metadata import apple
from unbraid.files.audio.metadata.model import Marker, Metadata
from unbraid.files.audio.metadata.mp4 import add_mp4_tags
from unbraid.files.audio.metadata.riff import read_riff
from unbraid.files.audio.metadata.vorbis import add_vorbis_comments

_SYNONYMS = {"author": "artist", "comments": "comment"}  # as AIFF and CAF have them


def read_metadata(file: BinaryIO, rate: int) -> Metadata:
    """Whatever of it can be read. Damage here is no reason to refuse the sound."""
    if layout := wav_layout(file):
        return read_riff(file, layout)
    import av

    from unbraid.files.audio.ffmpeg import open_container

    found = Metadata()
    with suppress(UnbraidError, av.FFmpegError, OSError), open_container(file, "") as container:
        found = Metadata(_tags(container), _chapters(container, rate), _cover(container))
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


def _tags(container: Any) -> dict[str, str]:
    from unbraid.files.audio.ffmpeg import tags_of

    owners = [*container.streams.audio[:1]] if container.format.name == "ogg" else []
    return {
        _SYNONYMS.get(key.lower(), key): text
        for owner in (*owners, container)
        for key, text in tags_of(owner.metadata).items()
    }


def _chapters(container: Any, rate: int) -> tuple[Marker, ...]:
    from unbraid.files.audio.ffmpeg import tags_of

    markers = []
    for chapter in container.chapters():
        start, end = (
            round(chapter[k] * (chapter["time_base"] or 0) * rate) for k in ("start", "end")
        )
        title = tags_of(chapter["metadata"]).get("title", "")
        markers.append(Marker(start, max(end - start, 0), title))
    return tuple(markers)


def _cover(container: Any) -> bytes:
    for stream in container.streams.video:
        if stream.disposition.attached_pic in stream.disposition:
            picture = bytes(next(container.demux(stream), b""))
            return picture if picture.startswith((b"\x89PNG", b"\xff\xd8")) else b""
    return b""


def _prepend(data: bytes, path: Path) -> None:
    tagged = path.with_name(f"{path.name}.tagged")
    try:
        with tagged.open("wb") as target, path.open("rb") as source:
            target.write(data)
            shutil.copyfileobj(source, target)
        tagged.replace(path)
    finally:
        tagged.unlink(missing_ok=True)
