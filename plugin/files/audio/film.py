"""A film's picture, copied packet by packet, with new sound."""

import heapq
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.chunks import read_at
from unbraid.files.audio.containers import open_nameless
from unbraid.files.audio.encoder import SoundTrack, add_chapters
from unbraid.files.audio.ffmpeg import open_container, sound_track
from unbraid.files.audio.film_tracks import (
    Labels,
    add_copy,
    label_like,
    language_of,
    other_tracks,
    packets_within,
    timecode_at,
)
from unbraid.files.audio.matroska import ROOM_IN_A_TITLE, set_display_size
from unbraid.files.audio.metadata.mp4 import add_mp4_tags
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.timeline import origin_s, pictures_of
from unbraid.files.audio.writer import Encoding


class _Container(NamedTuple):
    muxer: str
    codec: str  # of the sound: uncompressed, where that is usual
    has_edit_list: bool = False  # which can hide the pictures between a key frame and the start

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")

    @property
    def options(self) -> dict[str, str]:
        return {"write_crc32": "0"} if self.is_matroska else {}  # its header may yet be changed


FILM_FORMATS = {
    "mp4": _Container("mp4", "aac", has_edit_list=True),
    "mov": _Container("mov", "pcm_s24le", has_edit_list=True),
    "mkv": _Container("matroska", "pcm_s24le"),
    "webm": _Container("webm", "libopus"),
    "avi": _Container("avi", "pcm_s16le"),
    "ts": _Container("mpegts", "aac"),
    "flv": _Container("flv", "aac"),
}
_KBPS = 128  # for each channel of compressed sound


def film_format(path: Path) -> str:
    """The extension of the film's own container, or "mkv" for one that is not written."""
    with _opened(path) as (film, _), open_nameless(path) as file:
        demuxer, head = film.format.name.split(",")[0], read_at(file, 0, 64)
    if demuxer == "mov":
        return "mp4" if head[4:8] == b"ftyp" and head[8:12] != b"qt  " else "mov"
    if demuxer == "matroska" and b"webm" in head:
        return "webm"
    return next((name for name, kind in FILM_FORMATS.items() if kind.muxer == demuxer), "mkv")


def film_encoding(format: str, channels: int, kbps: int | None = None) -> Encoding:
    """That of an audio file whose codec is like this kind of film's."""
    like = {"aac": "m4a", "libopus": "opus"}.get(FILM_FORMATS[format].codec)
    return Encoding(like, None, kbps or _KBPS * channels) if like else Encoding("wav", "24")


def write_film(
    source: Path,
    span_s: tuple[float, float | None],
    spool: Spool,
    sound: Sound,
    path: Path,
    track: int | None = None,
    kbps: int | None = None,
    redacted: bool = False,
) -> list[str]:
    """Write this span of the source, with the spool in place of one sound track.

    The suffix of `path` names the container. The new sound is its first track, and the one that
    plays. It returns what had to change.

    Args:
        track: the one to replace, counted from 1; None for the one that a player would choose.
        redacted: leave out the other sound tracks and the subtitles, which would give words away.
    """
    format, notes = path.suffix[1:].lower(), []
    kind, encoding = FILM_FORMATS[format], film_encoding(format, sound.channels, kbps)
    if (peak := max(spool.highest, -spool.lowest, 1)) > 1:
        notes.append(f"turned down by {20 * math.log10(peak):.2f} dB, since it would clip")
    path.parent.mkdir(parents=True, exist_ok=True)
    # The other tracks are read apart from the picture, as they need not start at a key frame.
    with _opened(source) as (film, picture), _opened(source) as (again, _):
        origin = origin_s(film) or 0
        start_s, end_s = origin + span_s[0], origin + (span_s[1] or math.inf)
        key_s, packets = _from_key_frame(film.demux(picture), start_s)
        early_s = 0 if kind.has_edit_list else max(start_s - max(key_s, origin), 0)
        if lead := round(early_s * sound.rate):
            notes.append(f"starts {early_s:.2f} s early and in silence, at a key frame")
        replaced = sound_track(film, str(source), track)
        others, left_out = other_tracks(again, (picture, replaced), kind.muxer, redacted)
        timecode = timecode_at(film, picture, span_s[0] - early_s)
        wanted = Labels(picture.sample_aspect_ratio or 1, timecode, language_of(replaced))
        try:
            with av.open(f"file:{path}", "w", kind.muxer, container_options=kind.options) as out:
                copies = {picture.index: _add_picture(out, picture, kind, wanted)}
                new = SoundTrack(
                    out, kind.codec, sound, encoding.is_lossy and encoding.kbps_for(sound)
                )
                label_like(new.stream, replaced, plays=True)
                copies |= {stream.index: add_copy(out, stream) for stream in others}
                _add_metadata(out, sound, spool.frames, lead)
                within = itertools.takewhile(lambda packet: _order_s(packet) < end_s, packets)
                beside = packets_within(again, others, start_s if span_s[0] else -math.inf, end_s)
                moved = (_moved(each, copies, start_s - early_s) for each in (within, beside))
                sounds = _encoded(new, spool, sound, lead, 1 / peak)
                for packet in heapq.merge(*moved, sounds, key=_order_s):
                    out.mux(packet)
        except OSError:
            raise
        except (av.FFmpegError, ValueError) as error:
            raise UnbraidError(
                f"its {picture.codec_context.name} picture and {sound.channels} channel(s) of "
                f"sound cannot be written as {path.suffix}: write the sound alone, or an mkv"
            ) from error
        if kind.is_matroska and wanted.pixel_aspect != 1:
            stored = picture.codec_context
            set_display_size(path, round(stored.width * wanted.pixel_aspect), stored.height)
    if format == "mp4" and sound.metadata:
        add_mp4_tags(path, sound.metadata)
    return notes + left_out + _lost(wanted, path)


def _lost(wanted: Labels, path: Path) -> list[str]:
    """What a container keeps depends on its codecs too, so the file itself is asked."""
    with _opened(path) as (film, picture):
        language = language_of(film.streams.audio[0])
        found = Labels(picture.sample_aspect_ratio or 1, timecode_at(film, picture, 0), language)
    kept = {
        f"pixel aspect ratio of {wanted.pixel_aspect}, and so looks squeezed": math.isclose(
            wanted.pixel_aspect, found.pixel_aspect, rel_tol=0.01
        ),
        f"timecode {wanted.timecode}": found.timecode or not wanted.timecode,
        f"language {wanted.language}": found.language or not wanted.language,
    }
    return [
        f"lacks the {what}: {path.suffix} cannot hold it" for what, ok in kept.items() if not ok
    ]


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The container and its picture."""
    with open_nameless(path) as file, open_container(file, str(path), fflags="+genpts") as film:
        pictures = [stream for stream in pictures_of(film) if stream.codec_context]
        if not pictures:
            raise UnbraidError(f"{path} has no picture: write its sound alone")
        yield film, pictures[0]


def _from_key_frame(demuxed: Iterator[Any], start_s: float) -> tuple[float, Iterator[Any]]:
    """The time of the last key frame up to `start_s`, and the packets from it on."""
    packets, key_s = (packet for packet in demuxed if packet.size), start_s
    held: list[Any] = []
    for packet in packets:
        if packet.pts is None:
            packet.pts = packet.dts
        if (
            packet.is_keyframe
            and (time_s := float((packet.pts or 0) * packet.time_base)) <= start_s
        ):
            held, key_s = [], time_s
        held.append(packet)
        if _order_s(packet) > start_s:
            break
    return key_s, itertools.chain(held, packets)


def _order_s(packet: Any) -> float:
    """When it is decoded. Matroska does not say that of its first pictures."""
    return -math.inf if packet.dts is None else float(packet.dts * packet.time_base)


def _moved(packets: Iterator[Any], copies: dict[int, Any], zero_s: float) -> Iterator[Any]:
    for packet in packets:
        shift = round(zero_s / packet.time_base)
        packet.pts, packet.dts = (t if t is None else t - shift for t in (packet.pts, packet.dts))
        packet.stream = copies[packet.stream.index]
        yield packet


def _add_picture(written: Any, picture: Any, kind: _Container, labels: Labels) -> Any:
    copy = written.add_stream_from_template(picture, opaque=True)
    label_like(copy, picture, plays=True)
    tag = picture.codec_context.codec_tag
    if kind.has_edit_list and tag.isascii() and tag.isprintable():
        copy.codec_context.codec_tag = tag  # Apple's players take HEVC only under its own tag
    if picture.sample_aspect_ratio:
        copy.codec_context.sample_aspect_ratio = picture.sample_aspect_ratio
    if kind.is_matroska and labels.pixel_aspect != 1:
        copy.metadata["title"] = copy.metadata.get("title", "") + ROOM_IN_A_TITLE
    if labels.timecode:
        copy.metadata["timecode"] = labels.timecode
        copy.codec_context.framerate = picture.guessed_rate  # which a timecode counts in
    return copy


def _add_metadata(written: Any, sound: Sound, frames: int, lead: int) -> None:
    metadata = sound.metadata
    written.metadata.update(metadata.tags)
    add_chapters(written, sound, frames, lead)
    if metadata.cover and written.format.name == "matroska":
        name = "cover.png" if metadata.cover_type == "image/png" else "cover.jpg"
        written.add_attachment(name, metadata.cover_type, metadata.cover)


def _encoded(
    track: SoundTrack, spool: Spool, sound: Sound, lead: int, gain: float
) -> Iterator[Any]:
    silence = (
        np.zeros((min(sound.rate, lead - at), sound.channels), np.float32)
        for at in range(0, lead, sound.rate)
    )
    for block in itertools.chain(silence, spool.blocks()):
        yield from track.packets(block * np.float32(gain))
    yield from track.packets(None)
