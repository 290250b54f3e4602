"""Metadata in one form, whichever format it came from or goes to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from unbraid.files.reading import legacy_text

TIME_REFERENCE, IXML = "time_reference", "ixml"

# Tags that describe the input's encoding or loudness, and would be false of a stem.
_TECHNICAL = re.compile(
    r"encoder|software|(major|minor|compatible)_\w+|duration|tlen|timecode|bps|number_of_\w+"
    r"|replaygain\w+|r128\w+|mp3gain\w+|itun(smpb|norm)|id3v2_priv.*|waveformatextensible\w+"
    r"|_statistics\w+|cuesheet|handler_name|vendor_id|has[a-z]+|canseektoend"
)
# iXML splits a count of samples between two elements. These are the two that tell the time of day.
_IXML_CLOCKS = (
    ("TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    ("BWF_TIME_REFERENCE_HIGH", "BWF_TIME_REFERENCE_LOW"),
)
_IXML_SYNC_POINT = re.compile(r"<SYNC_POINT>(?:(?!<SYNC_POINT>).)*?</SYNC_POINT>", re.S)


class Marker(NamedTuple):
    """A cue point, or with a length a region or a chapter. Both are counted in samples."""

    start: int
    length: int = 0
    name: str = ""


@dataclass(frozen=True)
class Metadata:
    """Tags go by FFmpeg's names, in lower case. Broadcast WAV's fields and iXML are among them."""

    tags: Mapping[str, str] = field(default_factory=dict, hash=False)
    markers: tuple[Marker, ...] = ()
    cover: bytes = field(default=b"", repr=False)  # a JPEG or PNG picture

    def __post_init__(self) -> None:
        tags = {key.lower(): text.replace("\0", " ") for key, text in self.tags.items()}
        kept = {k: text for k, text in tags.items() if k and text and not _TECHNICAL.fullmatch(k)}
        object.__setattr__(self, "tags", kept)
        object.__setattr__(self, "markers", tuple(sorted(m for m in self.markers if m.start >= 0)))

    def __bool__(self) -> bool:
        return bool(self.tags or self.markers or self.cover)

    def __or__(self, other: "Metadata") -> "Metadata":
        """Both together. Where they differ, `other` holds."""
        markers, cover = other.markers or self.markers, other.cover or self.cover
        return Metadata({**self.tags, **other.tags}, markers, cover)

    @property
    def time_reference(self) -> int | None:
        """The first sample's time, in samples since midnight."""
        text = self.tags.get(TIME_REFERENCE, "")
        return int(text) if re.fullmatch(r"[0-9]{1,20}", text) else None

    @property
    def cover_type(self) -> str:
        return "image/png" if self.cover.startswith(b"\x89PNG") else "image/jpeg"

    def from_sample(self, first: int) -> "Metadata":
        """The metadata of an excerpt from `first` on. A region that began before is shortened."""
        tags = dict(self.tags)
        if self.time_reference is not None:
            tags[TIME_REFERENCE] = str(self.time_reference + first)
        if first and IXML in tags:
            tags[IXML] = _ixml_from_sample(tags[IXML], first)
        markers = tuple(
            Marker(max(start - first, 0), length - max(first - start, 0), name)
            for start, length, name in self.markers
            if start >= first or start + length > first
        )
        return replace(self, tags=tags, markers=markers)

    def markers_within(self, frames: int) -> list[Marker]:
        kept = (marker for marker in self.markers if marker.start <= frames)
        return [Marker(start, min(length, frames - start), name) for start, length, name in kept]

    def chapters(self, frames: int) -> list[Marker]:
        """The markers for a format that has only chapters: a point lasts until the next one."""
        markers = [marker for marker in self.markers_within(frames) if marker.start < frames]
        ends = [*(marker.start for marker in markers[1:]), frames]
        return [
            Marker(start, length or end - start, name)
            for (start, length, name), end in zip(markers, ends, strict=False)
        ]


def text_of(raw: bytes) -> str:
    """Text in a chunk ends at a zero byte, and older programs did not write it as UTF-8."""
    raw = raw.partition(b"\0")[0]
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return legacy_text(raw)


def fitted(text: str, size: int) -> bytes:
    """As many whole letters as fit in `size` bytes of UTF-8."""
    return text.encode()[:size].decode(errors="ignore").encode()


def _ixml_from_sample(xml: str, first: int) -> str:
    """It is changed as text, so that all the rest stays exactly as the recorder wrote it."""

    def moved_point(found: re.Match[str]) -> str:
        if "RELATIVE" not in found[0]:  # to the file's start, and not to midnight
            return found[0]
        return _added(found[0], "SYNC_POINT_HIGH", "SYNC_POINT_LOW", -first)

    for high, low in _IXML_CLOCKS:
        xml = _added(xml, high, low, first)
    xml, points = _IXML_SYNC_POINT.subn(moved_point, xml)
    count = str(xml.count("<SYNC_POINT>"))
    return _number_in("SYNC_POINT_COUNT").sub(count, xml) if points else xml


def _added(xml: str, high: str, low: str, samples: int) -> str:
    """With `samples` added to the count in these two elements. Empty if that falls below zero."""
    upper, lower = _number_in(high), _number_in(low)
    if not (found := lower.search(xml)):
        return xml
    above = upper.search(xml)
    total = (int(above[0]) << 32 if above else 0) + int(found[0]) + samples
    carried, rest = divmod(total, 1 << 32) if above else (0, total)
    return lower.sub(str(rest), upper.sub(str(carried), xml)) if total >= 0 else ""


def _number_in(element: str) -> re.Pattern[str]:
    return re.compile(rf"(?<=<{element}>)\s*+[0-9]{{1,20}}(?=\s*<)")
