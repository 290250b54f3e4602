"""Vorbis comments, which FLAC, Ogg and Opus have."""

import base64
import re
from importlib import import_module
from pathlib import Path

from unbraid.files.audio.metadata.model import Metadata

_NAMES = {"album_artist": "ALBUMARTIST", "track": "TRACKNUMBER", "disc": "DISCNUMBER"}
_NOT_IN_A_NAME = re.compile(r"[^ -<>-}]")
_FRONT_COVER = 3
_LARGEST_BLOCK_BYTES = 15 << 20  # FLAC gives the size of a block in 24 bits
_MOST_CHAPTERS = 1000


def add_vorbis_comments(path: Path, metadata: Metadata, frames: int, rate: int) -> None:
    mutagen, flac = import_module("mutagen"), import_module("mutagen.flac")
    comments = {
        _NAMES.get(key) or _NOT_IN_A_NAME.sub("_", key.upper()): text
        for key, text in metadata.tags.items()
    }
    for number, (start, _, name) in enumerate(metadata.chapters(frames)[:_MOST_CHAPTERS]):
        minutes, ms = divmod(round(1000 * start / rate), 60_000)
        comments[f"CHAPTER{number:03}"] = f"{minutes // 60:02}:{minutes % 60:02}:{ms / 1000:06.3f}"
        if name:
            comments[f"CHAPTER{number:03}NAME"] = name
    try:
        vorbis, opus = import_module("mutagen.oggvorbis"), import_module("mutagen.oggopus")
        file = mutagen.File(path, [flac.FLAC, vorbis.OggVorbis, opus.OggOpus])
        file.update(comments)
        if 0 < len(metadata.cover) < _LARGEST_BLOCK_BYTES:
            cover = flac.Picture()
            cover.type, cover.mime, cover.data = _FRONT_COVER, metadata.cover_type, metadata.cover
            if isinstance(file, flac.FLAC):
                file.add_picture(cover)
            else:
                file["METADATA_BLOCK_PICTURE"] = base64.b64encode(cover.write()).decode()
        file.save()
    except mutagen.MutagenError as error:
        raise OSError(f"its tags could not be added ({error})") from error
