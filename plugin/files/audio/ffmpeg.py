"""FLAC, MP3, AAC, the sound of films and all the rest, decoded by FFmpeg."""

import errno
import itertools
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, cast

import av
import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.chunks import read_at, size_of
from unbraid.files.audio.containers import lacks_its_end
from unbraid.files.audio.metadata.model import text_of
from unbraid.files.audio.sound import (
    INTEGER_DEPTHS,
    LOSSY_DEPTH,
    PIECE_FRAMES,
    Depth,
    NotAudioError,
    Sound,
    cut_short,
)
from unbraid.files.audio.timeline import origin_s, with_gaps

# Containers that hold their own sound. Playlists, which would open other files and URLs, are out.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dts,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,mxf,"
    "nistsphere,nut,ogg,tta,w64,wav,wv"
)
_STATE_THEIR_LENGTH = {"aiff", "au", "caf", "flac", "matroska", "mov", "w64", "wav", "wv"}
# In these a step in the timestamps is a pause, up to this long. A longer one is a fault of the
# clock, as is common in broadcast streams. Other containers have gaps only where they are damaged.
_LONGEST_PAUSES_S = {
    **dict.fromkeys(("asf", "avi", "flv", "matroska", "mov", "mxf", "nut"), 4 * 3600),
    **dict.fromkeys(("mpeg", "mpegts", "ogg"), 60),
}
_LONGEST_DAMAGE_S = 60
_ROUNDING_S = 0.001  # of timestamps
_SIGNATURE = re.compile(
    rb"caff|fLaC|OggS|\x1aE\xdf\xa3|.{8}(WAVE|AIF[FC]|M4A |isom|mp42|qt  )", re.S
)
_CLOCK = re.compile(r"(\d+):(\d+):(\d+\.\d+)")  # as in Matroska's tags
_PADDING_S = 0.15  # a lossy codec's priming and padding may count in the stated length
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"
_SPEAKER_BITS = {name: 1 << bit for bit, name in enumerate(_SPEAKERS.split())}
_DEPTHS: dict[str, Depth] = {"u8": "8", "s16": "16", "s32": "32", "flt": "float", "dbl": "double"}
# Bytes in tags that are not UTF-8 come as surrogates. Before version 19, PyAV has to be asked.
_KEEP_BAD_BYTES: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)


class FfmpegDecoder:
    """The sound as it lies on the file's timeline: late starts and gaps are filled with silence.

    Args:
        file: it must not know its name, or FFmpeg would judge it by its extension.
        track: counted from 1; None for the one that a player would choose.
    """

    def __init__(self, file: BinaryIO, name: str, track: int | None = None) -> None:
        self._file = file
        self._container = open_container(file, name)
        self._format = self._container.format.name.split(",")[0]
        try:
            self._stream = sound_track(self._container, name, track)
            self._damaged, self._decoded = False, 0
            self._frames = self._decode()
            # Only a decoded frame is sure of its rate: HE-AAC's header gives half of it.
            self._first = next(self._frames, None)
            like = self._first or self._stream.codec_context
            if not like.sample_rate or not like.format or (self._damaged and not self._first):
                raise UnbraidError(f"{name} is damaged: none of its sound can be decoded")
        except BaseException:
            self.close()
            raise
        self._layout, depth = like.layout, _depth(self._stream.codec_context)
        self.sound = Sound(
            like.sample_rate, like.layout.nb_channels, depth, _channel_mask(like.layout)
        )
        streams = list(self._container.streams.audio)
        self.tracks = tuple(map(_description, streams))
        self.warnings: list[str] = []
        if len(streams) > 1 and track is None:
            self.warnings.append(
                f"the file has {len(streams)} sound tracks, and only track "
                f"{streams.index(self._stream) + 1} was read: `--track` chooses another"
            )
        self._lead, length_s = self._samples_before_the_sound(), self._length_s()
        self.frames = None if length_s is None else self._lead + round(length_s * self.sound.rate)

    def pieces(self, start: int) -> Iterator[Floats]:
        self._decoded = min(self._lead, 0)
        for piece in itertools.chain(self._silence(self._lead), self._converted()):
            skip = max(start - self._decoded, 0)
            self._decoded += piece.shape[1]
            yield piece[:, skip:]
        if self._is_cut_short():
            self.warnings.append(cut_short(self._decoded, self.sound.rate))
        elif self._damaged:
            self.warnings.append("parts of the file are damaged, and were read as silence")

    def close(self) -> None:
        self._container.close()

    def _decode(self) -> Iterator[Any]:
        try:
            for packet in self._container.demux(self._stream):
                try:
                    yield from self._frames_in(packet)
                except av.FFmpegError:
                    self._damaged = True
        except (av.FFmpegError, IndexError):  # PyAV's IndexError: a stream that starts in mid-file
            self._damaged = True

    def _frames_in(self, packet: Any) -> Any:
        try:
            return packet.decode()
        except av.FFmpegError:
            if self._format != "aiff":
                raise
            # libsndfile counts a byte of padding as sound, and FFmpeg 8.0 then drops the packet.
            return self._stream.codec_context.decode(av.Packet(bytes(packet)[:-1]))

    def _samples_before_the_sound(self) -> int:
        """It is negative if a codec's run-in lies before the start of the picture."""
        origin = origin_s(self._container)
        if origin is None or self._first is None or self._first.time is None:
            return 0
        lead_s = self._first.time - origin
        if abs(lead_s) <= _ROUNDING_S or lead_s < -_PADDING_S:
            return 0
        return self._pause(lead_s) if lead_s > 0 else round(float(lead_s) * self.sound.rate)

    def _pause(self, gap_s: float) -> int:
        """How many samples of silence stand for a gap in the timestamps."""
        self._damaged |= self._format == "flac"  # its parser skips damage without a word
        longest_s = _LONGEST_PAUSES_S.get(self._format, _LONGEST_DAMAGE_S if self._damaged else 0)
        if gap_s <= longest_s:
            return round(gap_s * self.sound.rate)
        if longest_s:
            self.warnings.append(
                f"its timestamps leap by {gap_s:.0f} s at {self._decoded / self.sound.rate:.2f} s, "
                "which was taken for a fault of the clock and not for a pause"
            )
        return 0

    def _silence(self, frames: int) -> Iterator[Floats]:
        for at in range(0, frames, PIECE_FRAMES):
            yield np.zeros((self.sound.channels, min(PIECE_FRAMES, frames - at)), np.float32)

    def _converted(self) -> Iterator[Floats]:
        """A broadcast may change its rate or channels. All is made like the start."""
        if self._first is None:
            return
        placed = with_gaps(itertools.chain([self._first], self._frames))
        for _, run in itertools.groupby(placed, lambda pair: _kind(pair[1])):
            resampler = av.AudioResampler("flt", self._layout, self.sound.rate)
            for gap_s, frame in itertools.chain(run, [(0, None)]):
                if gap_s:
                    yield from self._silence(self._pause(gap_s))
                for converted in resampler.resample(frame):
                    yield cast(Floats, converted.to_ndarray().reshape(-1, self.sound.channels).T)

    def _length_s(self) -> float | None:
        if self._stream.duration:
            return float(self._stream.duration * self._stream.time_base)
        if clock := _CLOCK.fullmatch(self._stream.metadata.get("DURATION", "")):
            ends_s = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
            return ends_s - float((self._stream.start_time or 0) * self._stream.time_base)
        if self._container.duration and len(self._container.streams) == 1:
            return float(self._container.duration / av.time_base)
        return None

    def _is_cut_short(self) -> bool:
        # An MP3 with an encoder delay has a LAME header. Without one, its length is a guess.
        has_header = self._format == "mp3" and self._stream.start_time
        stated = self._format in _STATE_THEIR_LENGTH or has_header
        missing = (self.frames or 0) - self._decoded
        return bool(stated and missing > _PADDING_S * self.sound.rate) or lacks_its_end(self._file)


class _FileForPyAv:
    """Refuses the impossible seeks of a damaged header without an error, which PyAV would print."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size, self._position = file, size_of(file), 0

    def read(self, size: int) -> bytes:
        data = read_at(self._file, min(self._position, self._size), size)
        self._position += len(data)
        return data

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int) -> int:
        target = offset + {os.SEEK_CUR: self._position, os.SEEK_END: self._size}.get(whence, 0)
        if not 0 <= target < 1 << 63:
            return -errno.EINVAL
        self._position = target
        return target


def open_container(file: BinaryIO, name: str, **options: str) -> Any:
    head = read_at(file, 0, 12)
    file.seek(0)
    options["format_whitelist"] = _CONTAINERS
    # A descriptor keeps Python out of FFmpeg's reading, but on Windows the two may not share one.
    source = _FileForPyAv(file) if os.name == "nt" else "fd:"
    if source == "fd:":
        options |= {"fd": str(file.fileno()), "protocol_whitelist": "fd"}
    try:
        return av.open(source, "r", container_options=options, **_KEEP_BAD_BYTES)
    except (av.FFmpegError, OSError) as error:
        if _SIGNATURE.match(head):
            raise UnbraidError(f"{name} is damaged: copy or export it again") from error
        raise NotAudioError(
            f"{name} is not audio that unbraid can decode: convert it to WAV or FLAC"
        ) from error


def tags_of(metadata: Mapping[str, str]) -> dict[str, str]:
    """The tags of a container, stream or chapter, as text that can be shown and written."""

    def text(escaped: str) -> str:
        return text_of(escaped.encode(errors="surrogateescape"))

    return {text(key): text(value) for key, value in metadata.items()}


def sound_track(container: Any, name: str, track: int | None) -> Any:
    streams = list(container.streams.audio)
    if streams and track is not None:
        if not 1 <= track <= len(streams):
            has = f"{len(streams)} sound tracks" if len(streams) > 1 else "one sound track"
            raise UnbraidError(f"{name} has {has}, and so no track {track}: count them from 1")
        streams = [streams[track - 1]]
    if not (known := [stream for stream in streams if stream.codec_context]):
        raise NotAudioError(f"{name} has no sound that unbraid can decode: is it the right file?")
    return max(known, key=lambda stream: av.stream.Disposition.default in stream.disposition)


def _description(stream: Any) -> str:
    context, tags = stream.codec_context, tags_of(stream.metadata)
    words = [tags.get("title"), None if tags.get("language") == "und" else tags.get("language")]
    words += [context.codec.canonical_name, context.layout.name] if context else ["unknown codec"]
    return ", ".join(filter(None, words))


def _kind(frame: Any) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _depth(context: Any) -> Depth:
    codec, decoded = context.codec, context.format.packed.name
    if codec.lossy and not (codec.lossless and decoded != "flt"):
        return LOSSY_DEPTH
    if codec.name == "flac" and len(info := context.extradata or b"") >= 14:
        bits = (int.from_bytes(info[12:14], "big") >> 4 & 31) + 1
        return INTEGER_DEPTHS[(bits - 1) // 8]
    if decoded == "s32" and "32" not in codec.name:  # FFmpeg hands 24 bits over in 32
        return "24"
    return _DEPTHS.get(decoded, "32")


def _channel_mask(layout: Any) -> int:
    bits = [_SPEAKER_BITS.get(channel.name, 0) for channel in layout.channels]
    return sum(bits) if len(bits) > 2 and all(bits) and bits == sorted(bits) else 0
