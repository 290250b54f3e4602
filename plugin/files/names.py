"""People's names as the names of files, in a form that every file system takes."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

_LONGEST_BYTES = 120
# What Windows forbids, control codes, halves of surrogate pairs, and marks that reverse the text.
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]')
_DEVICE = re.compile(r"^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³])(?= *(\.|$))", re.I)


def file_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """One for each name, without an extension. A number tells apart those that a disk would not."""
    used, files = set(map(_as_a_disk_sees, taken)), []
    for name in map(_safe, names):
        choices = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
        files.append(next(choice for choice in choices if _as_a_disk_sees(choice) not in used))
        used.add(_as_a_disk_sees(files[-1]))
    return files


def _safe(name: str) -> str:
    """A dot in front would hide the file, and a dash would make it an option to a command."""
    name = unicodedata.normalize("NFC", _FORBIDDEN.sub("_", name))
    name = name.encode()[:_LONGEST_BYTES].decode(errors="ignore").lstrip(".- ").rstrip(". ")
    return _DEVICE.sub(r"\1_", name) or "_"


def _as_a_disk_sees(name: str) -> str:
    return unicodedata.normalize("NFD", name.upper().casefold())
