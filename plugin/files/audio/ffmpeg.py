"""FLAC, MP3, AAC, the sound of films and all the rest, decoded by FFmpeg."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

import av

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.containers import head_of, lacks_its_end
from unbraid.files.audio.sound import (
    INTEGER_DEPTHS,
    LOSSY_DEPTH,
    Depth,
    NotAudioError,
    Sound,
    cut_short,
)

# Containers that hold their own sound. Playlists, which would open other files and URLs, are out.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dts,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,mxf,"
    "nistsphere,ogg,tta,w64,wav,wv"
)
_STATE_THEIR_LENGTH = {"aiff", "au", "caf", "flac", "matroska", "mov", "w64", "wav", "wv"}
_SIGNATURE = re.compile(
    rb"caff|fLaC|OggS|\x1aE\xdf\xa3|.{8}(WAVE|AIF[FC]|M4A |isom|mp42|qt  )", re.S
)
_CLOCK = re.compile(r"(\d+):(\d+):(\d+\.\d+)")  # as in Matroska's tags
_SHORTEST_GAP_S, _LONGEST_GAP_S = 0.005, 60
_PADDING_S = 0.15  # a lossy codec's priming and padding may count in the stated length
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"
_SPEAKER_BITS = {name: 1 << bit for bit, name in enumerate(_SPEAKERS.split())}
_DEPTHS: dict[str, Depth] = {"u8": "8", "s16": "16", "s32": "32", "flt": "float", "dbl": "double"}


class FfmpegDecoder:
    """`file` must not know its name, or FFmpeg would judge it by its extension."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file = file
        self.warnings: list[str] = []
        self._container = _open(file, name)
        try:
            self._stream = _sound_track(self._container, name)
            self._damaged, self._decoded = False, 0
            self._frames = self._mended(self._decode())
            # Only a decoded frame is sure of its rate: HE-AAC's header gives half of it.
            self._first = next(self._frames, None)
            like = self._first or self._stream.codec_context
            if not like.sample_rate or not like.format or (self._damaged and not self._first):
                raise UnbraidError(f"{name} is damaged: none of its sound can be decoded")
        except BaseException:
            self.close()
            raise
        self._layout = like.layout
        time = self._container.metadata.get("time_reference", "")
        self.sound = Sound(
            like.sample_rate,
            like.layout.nb_channels,
            _depth(self._stream.codec_context),
            _channel_mask(like.layout),
            int(time) if time.isdecimal() else None,
        )
        length_s = self._length_s()
        self.frames = None if length_s is None else round(length_s * self.sound.rate)

    def pieces(self, start: int) -> Iterator[Floats]:
        for piece in self._converted():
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
                    yield from packet.decode()
                except av.FFmpegError:
                    self._damaged = True
        except (av.FFmpegError, IndexError):  # PyAV's IndexError: a stream that starts in mid-file
            self._damaged = True

    def _mended(self, frames: Iterator[Any]) -> Iterator[Any]:
        """What was lost to damage becomes silence, so that the rest keeps its time."""
        due_s = math.inf
        quiet_losses = self._container.format.name == "flac"  # its parser skips without a word
        for frame in frames:
            time_s = due_s if frame.time is None else frame.time
            if (self._damaged or quiet_losses) and time_s - due_s > _SHORTEST_GAP_S:
                self._damaged = True
                yield _silence(frame, min(time_s - due_s, _LONGEST_GAP_S))
            due_s = time_s + frame.samples / frame.sample_rate
            yield frame

    def _converted(self) -> Iterator[Floats]:
        """Files joined end to end may change rate or channels. All is made like the start."""
        if self._first is None:
            return
        frames = itertools.chain([self._first], self._frames)
        for _, run in itertools.groupby(frames, _kind):
            resampler = av.AudioResampler("flt", self._layout, self.sound.rate)
            for frame in itertools.chain(run, [None]):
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
        container = self._container.format.name.split(",")[0]
        # An MP3 with an encoder delay has a LAME header. Without one, its length is a guess.
        has_header = container == "mp3" and self._stream.start_time
        stated = container in _STATE_THEIR_LENGTH or has_header
        missing = (self.frames or 0) - self._decoded
        return bool(stated and missing > _PADDING_S * self.sound.rate) or lacks_its_end(self._file)


def _open(file: BinaryIO, name: str) -> Any:
    head = head_of(file)
    options = {"format_whitelist": _CONTAINERS}
    try:
        return av.open(file, "r", container_options=options, metadata_errors="replace")
    except (av.FFmpegError, OSError) as error:  # a damaged header can ask for an impossible seek
        if _SIGNATURE.match(head):
            raise UnbraidError(f"{name} is damaged: copy or export it again") from error
        raise NotAudioError(
            f"{name} is not audio that unbraid can decode: convert it to WAV or FLAC"
        ) from error


def _sound_track(container: Any, name: str) -> Any:
    tracks = [stream for stream in container.streams.audio if stream.codec_context]
    if not tracks:
        raise NotAudioError(f"{name} has no sound that unbraid can decode: is it the right file?")
    return max(tracks, key=lambda track: av.stream.Disposition.default in track.disposition)


def _kind(frame: Any) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _silence(like: Any, length_s: float) -> Any:
    frame = av.AudioFrame("flt", like.layout, max(round(length_s * like.sample_rate), 1))
    frame.sample_rate = like.sample_rate
    frame.planes[0].update(bytes(frame.planes[0].buffer_size))
    return frame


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
