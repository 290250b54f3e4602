"""The tags, chapters and cover that FFmpeg finds in any container."""

from contextlib import suppress
from typing import Any, BinaryIO

import av

from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.ffmpeg import open_container, tags_of
from unbraid.files.audio.metadata.model import Marker, Metadata

_SYNONYMS = {"author": "artist", "comments": "comment"}  # as AIFF and CAF have them


def read_container(file: BinaryIO, rate: int) -> Metadata:
    with suppress(UnbraidError, av.FFmpegError, OSError), open_container(file, "") as container:
        return Metadata(_tags(container), _chapters(container, rate), _cover(container))
    return Metadata()


def _tags(container: Any) -> dict[str, str]:
    owners = [*container.streams.audio[:1]] if container.format.name == "ogg" else []
    return {
        _SYNONYMS.get(key.lower(), key): text
        for owner in (*owners, container)
        for key, text in tags_of(owner.metadata).items()
    }


def _chapters(container: Any, rate: int) -> tuple[Marker, ...]:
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
