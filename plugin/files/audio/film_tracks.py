"""What a film has besides its picture and one sound: other tracks, languages and a timecode."""

import io
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import av
from av.stream import Disposition

_TIMECODE = re.compile(r"([0-9]{2}):([0-9]{2}):([0-9]{2})([:;.])([0-9]{2,3})")
_KINDS = {"audio": "sound", "video": "picture"}
# These muxers take more than players can read from their files, so they are not asked.
_ONLY_THESE = {
    "mpegts": ("aac", "ac3", "eac3", "dts", "mp2", "mp3", "opus", "truehd", "dvb_subtitle"),
    "flv": (),
}


class Labels(NamedTuple):
    pixel_aspect: Fraction | int
    timecode: str  # of the first picture; empty if there is none
    language: str  # of the sound; empty if it is not stated


def language_of(stream: Any) -> str:
    return "" if stream.language in (None, "und") else str(stream.language)


def other_tracks(
    film: Any, taken: Sequence[Any], muxer: str, redacted: bool
) -> tuple[list[Any], list[str]]:
    """The film's streams that can be copied, other than those `taken`, and a note of each other."""
    copied, notes = [], []
    for stream in film.streams:
        if stream.index in (each.index for each in taken) or _is_written_anew(stream, film):
            continue
        place = [other.index for other in film.streams if other.type == stream.type]
        name = f"{_KINDS.get(stream.type, stream.type)} track {place.index(stream.index) + 1}"
        name += f" ({language_of(stream)})" if language_of(stream) else ""
        if redacted and stream.type in ("audio", "subtitle"):
            notes.append(f"lacks {name}, which could give away what was redacted")
        elif stream.type in ("audio", "subtitle", "attachment") and _fits(stream, muxer):
            copied.append(stream)
        else:
            notes.append(f"lacks {name}, which cannot be copied into this kind of file")
    return copied, notes


def add_copy(written: Any, stream: Any) -> Any:
    copy = written.add_stream_from_template(stream, opaque=True)
    if stream.type != "attachment":
        label_like(copy, stream, plays=stream.type != "audio" and _plays(stream))
    return copy


def label_like(copy: Any, stream: Any, plays: bool) -> None:
    """Give it the stream's language, title and flags. `plays` makes it the default of its kind."""
    copy.metadata.update({k: v for k, v in stream.metadata.items() if k in ("language", "title")})
    flags = stream.disposition & ~Disposition.default
    copy.disposition = (flags | Disposition.default if plays else flags).value


def packets_within(
    film: Any, streams: Sequence[Any], start_s: float, end_s: float
) -> Iterator[Any]:
    """A subtitle that is already showing at the start is kept, from then on."""
    timed = [stream for stream in streams if stream.type != "attachment"]
    for packet in film.demux(timed) if timed else ():
        if not packet.size or packet.pts is None or packet.pts * packet.time_base >= end_s:
            continue
        if packet.pts * packet.time_base < start_s:
            start, end = round(start_s / packet.time_base), packet.pts + (packet.duration or 0)
            if packet.stream.type != "subtitle" or end <= start:
                continue
            packet.pts, packet.dts, packet.duration = start, start, end - start
        yield packet


def timecode_at(film: Any, picture: Any, time_s: float) -> str:
    """The SMPTE timecode at this time after the film's start. Empty if it has none."""
    tags = (each.metadata.items() for each in (picture, film, *film.streams))
    texts = (text for items in tags for key, text in items if key.lower() == "timecode")
    if not (found := _TIMECODE.fullmatch(next(texts, ""))) or not picture.guessed_rate:
        return ""
    hours, minutes, seconds, frame = map(int, found.group(1, 2, 3, 5))
    exact = float(picture.guessed_rate)
    rate, minutes = max(round(exact), 1), 60 * hours + minutes
    # Drop-frame timecode skips its first numbers in each minute, except in every tenth.
    dropped = 0 if found[4] == ":" else rate // 15
    count = (60 * minutes + seconds) * rate + frame - dropped * (minutes - minutes // 10)
    tens, rest = divmod(count + round(time_s * exact), 600 * rate - 9 * dropped)
    rest += dropped * max((rest - dropped) // (60 * rate - dropped), 0)
    seconds, frame = divmod(600 * rate * tens + rest, rate)
    return (
        f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{found[4]}{frame:02}"
    )


def _plays(stream: Any) -> bool:
    return Disposition.default in stream.disposition


def _is_written_anew(stream: Any, film: Any) -> bool:
    """A cover, a timecode and QuickTime's chapters each come as a stream."""
    if stream.type == "data":
        return "timecode" in stream.metadata or (
            stream.name == "bin_data" and bool(film.chapters())
        )
    return Disposition.attached_pic in stream.disposition


def _fits(stream: Any, muxer: str) -> bool:
    """A muxer tells only by trying."""
    if stream.type == "attachment":
        return muxer == "matroska"
    if not stream.codec_context:
        return False
    if muxer in _ONLY_THESE:
        return stream.codec_context.codec.canonical_name in _ONLY_THESE[muxer]
    try:
        with av.open(io.BytesIO(), "w", muxer) as trial:
            trial.add_stream_from_template(stream, opaque=True)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True
