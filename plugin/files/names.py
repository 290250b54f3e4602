"""People's names as the names of files, in a form that every file system takes."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from unbraid.base.spelling import distinct

_LONGEST_BYTES = 120
# What Windows forbids, control codes, halves of surrogate pairs, and marks that reverse the text.
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]')
_DEVICE = re.compile(r"^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³])(?= *(\.|$))", re.I)


def file_names(names: Iterable[str], taken: Sequence[str] = ()) -> list[str]:
    """One for each name, without an extension. A number tells apart those that a disk would not."""
    return distinct([*taken, *map(_safe, names)], as_a_disk_sees)[len(taken) :]


def _safe(name: str) -> str:
    """A dot in front would hide the file, and a dash would make it an option to a command."""
    name = unicodedata.normalize("NFC", _FORBIDDEN.sub("_", name))
    name = name.encode()[:_LONGEST_BYTES].decode(errors="ignore").lstrip(".- ").rstrip(". ")
    return _DEVICE.sub(r"\1_", name) or "_"


def as_a_disk_sees(name: str) -> str:
    """Some tell neither letter case nor the forms of an accent apart."""
    return unicodedata.normalize("NFD", name.upper().casefold())
