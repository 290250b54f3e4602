"""A film's picture, copied packet by packet, with new sound."""

import heapq
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.chunks import read_at
from unbraid.files.audio.containers import open_nameless
from unbraid.files.audio.ffmpeg import open_container
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.timeline import origin_s, pictures_of


class _Container(NamedTuple):
    muxer: str
    codec: str  # of the sound: uncompressed, where that is usual
    has_edit_list: bool = False  # which can hide the pictures between a key frame and the start


_CONTAINERS = {
    "mp4": _Container("mp4", "aac", has_edit_list=True),
    "mov": _Container("mov", "pcm_s24le", has_edit_list=True),
    "mkv": _Container("matroska", "pcm_s24le"),
    "webm": _Container("webm", "libopus"),
    "avi": _Container("avi", "pcm_s16le"),
    "ts": _Container("mpegts", "aac"),
    "flv": _Container("flv", "aac"),
}
_BITS_PER_S = 128_000  # for each channel of compressed sound
_COMMON_RATE = 48_000


def film_format(path: Path) -> str:
    """The extension of the film's own container, or "mkv" for one that is not written."""
    with _opened(path) as (film, _), open_nameless(path) as file:
        demuxer, head = film.format.name.split(",")[0], read_at(file, 0, 64)
    if demuxer == "mov":
        return "mp4" if head[4:8] == b"ftyp" and head[8:12] != b"qt  " else "mov"
    if demuxer == "matroska" and b"webm" in head:
        return "webm"
    return next((name for name, kind in _CONTAINERS.items() if kind.muxer == demuxer), "mkv")


def write_film(
    source: Path, span_s: tuple[float, float | None], spool: Spool, sound: Sound, path: Path
) -> list[str]:
    """Write this span of the source's picture, with the spool as its only sound.

    The suffix of `path` names the container. It returns what had to change.
    """
    kind, notes = _CONTAINERS[path.suffix[1:]], []
    if (peak := max(spool.highest, -spool.lowest, 1)) > 1:
        notes.append(f"turned down by {20 * math.log10(peak):.2f} dB, since it would clip")
    path.parent.mkdir(parents=True, exist_ok=True)
    with _opened(source) as (film, picture):
        origin = origin_s(film) or 0
        start_s, end_s = origin + span_s[0], origin + (span_s[1] or math.inf)
        key_s, packets = _from_key_frame(film.demux(picture), start_s)
        early_s = 0 if kind.has_edit_list else max(start_s - max(key_s, origin), 0)
        if lead := round(early_s * sound.rate):
            notes.append(f"starts {early_s:.2f} s early and in silence, at a key frame")
        try:
            with av.open(f"file:{path}", "w", kind.muxer) as written:
                copy = _add_picture(written, picture, kind)
                track = _add_sound(written, sound, kind)
                _add_metadata(written, sound, spool.frames, lead)
                within = itertools.takewhile(lambda packet: _order_s(packet) < end_s, packets)
                pictures = _moved(within, copy, start_s - early_s)
                sounds = _encoded(track, spool, sound, lead, 1 / peak)
                for packet in heapq.merge(pictures, sounds, key=_order_s):
                    written.mux(packet)
        except OSError:
            raise
        except (av.FFmpegError, ValueError) as error:
            raise UnbraidError(
                f"its {picture.codec_context.name} picture and {sound.channels} channel(s) of "
                f"sound cannot be written as {path.suffix}: use --remix in place of --video"
            ) from error
    return notes


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The container and its picture."""
    with open_nameless(path) as file, open_container(file, str(path), fflags="+genpts") as film:
        pictures = [stream for stream in pictures_of(film) if stream.codec_context]
        if not pictures:
            raise UnbraidError(f"{path} has no picture: leave out --video")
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


def _moved(packets: Iterator[Any], stream: Any, zero_s: float) -> Iterator[Any]:
    for packet in packets:
        shift = round(zero_s / packet.time_base)
        packet.pts, packet.dts = (t if t is None else t - shift for t in (packet.pts, packet.dts))
        packet.stream = stream
        yield packet


def _add_picture(written: Any, picture: Any, kind: _Container) -> Any:
    copy = written.add_stream_from_template(picture, opaque=True)
    tag = picture.codec_context.codec_tag
    if kind.has_edit_list and tag.isascii() and tag.isprintable():
        copy.codec_context.codec_tag = tag  # Apple's players take HEVC only under its own tag
    return copy


def _add_sound(written: Any, sound: Sound, kind: _Container) -> Any:
    rates = av.Codec(kind.codec, "w").audio_rates or [sound.rate]
    layout = f"{sound.channels}c"  # the usual loudspeakers for this many
    if sound.channel_mask.bit_count() == sound.channels and kind.codec.startswith("pcm"):
        layout = hex(sound.channel_mask)
    track = written.add_stream(
        kind.codec, sound.rate if sound.rate in rates else _COMMON_RATE, layout=layout
    )
    track.bit_rate = _BITS_PER_S * sound.channels
    return track


def _add_metadata(written: Any, sound: Sound, frames: int, lead: int) -> None:
    written.metadata.update(sound.metadata.tags)
    written.set_chapters(
        [
            {
                "id": number,
                "start": lead + start,
                "end": lead + start + length,
                "time_base": Fraction(1, sound.rate),
                "metadata": {"title": name},
            }
            for number, (start, length, name) in enumerate(sound.metadata.chapters(frames), 1)
        ]
    )


def _encoded(track: Any, spool: Spool, sound: Sound, lead: int, gain: float) -> Iterator[Any]:
    silence = (
        np.zeros((min(sound.rate, lead - at), sound.channels), np.float32)
        for at in range(0, lead, sound.rate)
    )
    done = 0
    for block in itertools.chain(silence, spool.blocks()):
        samples = (block * np.float32(gain)).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(samples, "flt", track.layout.name)
        frame.sample_rate, frame.time_base, frame.pts = sound.rate, Fraction(1, sound.rate), done
        done += len(block)
        yield from track.encode(frame)
    yield from track.encode()
