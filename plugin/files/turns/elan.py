"""ELAN's annotation files, through pympi."""

import mimetypes
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.files.turns.entry import Entry, Warn, left_out
from unbraid.files.turns.tiers import NAMES, Tier, turns_of

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")  # it names an encoding that the text has left
_NOT_IN_XML = re.compile(r"[\0-\x1f\ufffe\uffff]")


def read_elan(text: str, warn: Warn) -> list[Entry]:
    from pympi import Eaf

    try:
        if "<ANNOTATION_DOCUMENT" not in text or "<!ENTITY" in text:
            raise ValueError("ELAN declares no entities, and they can unpack to any size")
        with tempfile.TemporaryDirectory() as folder:  # pympi reads only files
            (path := Path(folder, "turns.eaf")).write_text(_DECLARATION.sub("", text), "utf-8")
            document = Eaf(path, suppress_version_warning=True)
        tiers = [_tier(document, name, warn) for name in document.tiers if _stands(document, name)]
    except OSError as error:
        raise UnbraidError(f"cannot copy it to the temporary folder: {error.strerror}") from error
    except Exception as error:  # pympi raises a plain Exception, among others
        raise UnbraidError("it is damaged or is not ELAN's: save it again from ELAN") from error
    if any(media.get("TIME_ORIGIN", "0") != "0" for media in document.media_descriptors):
        warn("its times were read as they stand, without the offset that it gives its media")
    if any(tier.person for tier in tiers):
        for tier in tiers:
            if tier.entries and not tier.person and not NAMES.fullmatch(tier.name):
                warn(f"the tier {tier.name[:30]!r} has no participant, and was taken for a person")
    return turns_of(tiers, warn)


def _stands(document: Any, name: str) -> bool:
    """A dependent tier only annotates its parent's turns, unless it says who else is speaking."""
    own = document.get_parameters_for_tier(name)
    if not own.get("PARENT_REF") or NAMES.fullmatch(name):
        return True
    parent = document.get_parameters_for_tier(own["PARENT_REF"])
    return bool(own.get("PARTICIPANT")) and own["PARTICIPANT"] != parent.get("PARTICIPANT")


def _tier(document: Any, name: str, warn: Warn) -> Tier:
    entries, untimed = [], []
    for k, (start_ms, end_ms, text, *_) in enumerate(document.get_annotation_data_for_tier(name)):
        place = f"annotation {k + 1} of {name[:30]!r}"
        if start_ms is None or end_ms is None:
            untimed.append(place)
        else:
            entries.append(Entry(place, text.strip(), start_ms / 1000, end_ms / 1000))
    left_out(untimed, "annotation", "with no time", warn)
    return Tier(
        name, entries, document.get_parameters_for_tier(name).get("PARTICIPANT", "").strip()
    )


def elan_text(names: Sequence[str], turns: Sequence[Turn], media: Path | None) -> str:
    """A tier for each speaker. ELAN opens `media` with it."""
    from pympi import Elan

    document, names = Elan.Eaf(author=""), [_NOT_IN_XML.sub(" ", name) for name in names]
    document.remove_tier("default")
    if media:
        kind = "audio/x-wav" if media.suffix.lower() == ".wav" else mimetypes.guess_type(media)[0]
        document.add_linked_file(media.absolute().as_uri(), mimetype=kind or "unknown")
    for name in names:
        document.add_tier(name, part=name)
    for speaker, start_s, end_s, _ in turns:
        if (start_ms := round(1000 * start_s)) < (end_ms := round(1000 * end_s)):
            document.add_annotation(names[speaker], start_ms, end_ms, names[speaker])
    document.properties = [("lastUsedAnnotationId", document.maxaid)]
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{Elan.to_string(document)}'
