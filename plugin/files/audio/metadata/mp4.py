"""The tags and the cover of M4A and MP4, as iTunes has them. The muxer writes the chapters."""

import re
from importlib import import_module
from pathlib import Path

from unbraid.files.audio.metadata.model import Metadata

_ATOMS = {
    "title": "©nam",
    "artist": "©ART",
    "album": "©alb",
    "album_artist": "aART",
    "composer": "©wrt",
    "date": "©day",
    "genre": "©gen",
    "comment": "©cmt",
    "copyright": "cprt",
    "description": "desc",
    "synopsis": "ldes",
    "grouping": "©grp",
    "lyrics": "©lyr",
    "show": "tvsh",
    "keywords": "keyw",
}
_COUNTS = {"track": "trkn", "disc": "disk"}
_COUNT = re.compile(r"([0-9]{1,4})(?:/([0-9]{1,4}))?")  # such as 3/12


def add_mp4_tags(path: Path, metadata: Metadata) -> None:
    mutagen, mp4 = import_module("mutagen"), import_module("mutagen.mp4")
    atoms: dict[str, object] = {}
    for key, text in metadata.tags.items():
        if atom := _ATOMS.get("lyrics" if key.startswith("lyrics-") else key):
            atoms[atom] = text
        elif key in _COUNTS and (count := _COUNT.fullmatch(text)):
            atoms[_COUNTS[key]] = [(int(count[1]), int(count[2] or 0))]
        else:  # mutagen writes a name's letters as Latin-1, and readers take them for UTF-8
            atoms[f"----:com.apple.iTunes:{key.encode().decode('latin-1')}"] = text.encode()
    if metadata.cover:
        is_png = metadata.cover_type == "image/png"
        kind = mp4.MP4Cover.FORMAT_PNG if is_png else mp4.MP4Cover.FORMAT_JPEG
        atoms["covr"] = [mp4.MP4Cover(metadata.cover, kind)]
    try:
        file = mp4.MP4(path)
        file.update(atoms)
        file.save()
    except mutagen.MutagenError as error:
        raise OSError(f"its tags could not be added ({error})") from error
