"""Which reader a file of turns gets, and how large it may be."""

from collections.abc import Callable
from pathlib import Path

from unbraid.dsp.errors import UnbraidError
from unbraid.files.reading import read_text
from unbraid.files.turns.elan import read_elan
from unbraid.files.turns.entry import Entry, Warn
from unbraid.files.turns.labels import read_labels
from unbraid.files.turns.rttm import read_rttm
from unbraid.files.turns.segments import read_segments
from unbraid.files.turns.subtitles import read_subtitles
from unbraid.files.turns.textgrid import read_textgrid

_LARGEST_BYTES = 64 << 20
# Ten hours of words and phones in a TextGrid have about this many.
_MOST_LINES = 2_000_000
_LEGACY = "it is not Unicode, and was read as Windows-1252: check the speakers' names"

Reader = Callable[[str, Warn], list[Entry]]

READERS: dict[str, Reader] = {
    ".rttm": read_rttm,
    ".textgrid": read_textgrid,
    ".eaf": read_elan,
    ".json": read_segments,
    **dict.fromkeys([".srt", ".vtt"], read_subtitles),
    **dict.fromkeys([".csv", ".tsv", ".lab", ".aud", ".txt"], read_labels),
}


def read_entries(path: Path, warn: Warn) -> list[Entry]:
    """Read a file as its extension says.

    People also save RTTM as .txt or .csv, so a file that its own reader refuses is offered to the
    others. If none takes it, the first refusal stands.
    """
    text = read_text(path, _LARGEST_BYTES, lambda: warn(_LEGACY))
    own = READERS.get(path.suffix.lower(), read_labels)
    try:
        if max(text.count("\n"), text.count("<") - text.count("<NA>")) > _MOST_LINES:
            raise UnbraidError(f"it has over {_MOST_LINES:,} lines or tags: split it by recording")
        return _read(text, own, warn)
    except UnbraidError as error:
        known = path.suffix.lower() in READERS and path.suffix.lower() != ".txt"
        hint = "" if known else " (it was read as a table: give other formats their own extension)"
        raise UnbraidError(f"{path}: {error}{hint}") from None


def _read(text: str, own: Reader, warn: Warn) -> list[Entry]:
    refusals = []
    for reader in dict.fromkeys([own, *READERS.values()]):
        warnings: list[str] = []
        try:
            entries = reader(text, warnings.append)
        except UnbraidError as error:
            refusals.append(error)
            continue
        if entries or reader is own:
            for warning in warnings:
                warn(warning)
            return entries
    raise refusals[0]
