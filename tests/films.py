"""Films for tests, whose sound lies anywhere on their timeline."""

import heapq
from fractions import Fraction

import av
import numpy as np

from signals import noise

RATE, FRAME_RATE = 48_000, 10
BURST = np.convolve(noise(4800), np.ones(8, np.float32) / 3, "same")  # any codec keeps its shape
CODECS = {
    "mp4": ("mp4", "mpeg4", "aac"),
    "mov": ("mov", "mpeg4", "pcm_s16le"),
    "mkv": ("matroska", "mpeg4", "flac"),
    "webm": ("webm", "libvpx", "libopus"),
    "ts": ("mpegts", "mpeg2video", "mp2"),
    "flv": ("flv", "flv", "aac"),
    "avi": ("avi", "mpeg4", "pcm_s16le"),
}


def bursts(seconds, *starts_s):
    audio = np.zeros(round(seconds * RATE), np.float32)
    for start_s in starts_s:
        audio[round(start_s * RATE) :][: len(BURST)] = BURST
    return audio


def bursts_in(audio):
    """When each one starts, in seconds."""
    size = 1 << (len(audio) + len(BURST)).bit_length()
    fit = np.fft.irfft(np.fft.rfft(audio, size) * np.fft.rfft(BURST, size).conj())[: len(audio)]
    found = []
    while fit.max() > 0.5 * BURST @ BURST:
        found.append(at := int(fit.argmax()))
        fit[max(at - len(BURST), 0) : at + len(BURST)] = 0
    return sorted(at / RATE for at in found)


def film(path, *tracks, seconds=3, stamp=lambda time_s: time_s):
    """It has a key frame each second. `stamp` gives each packet of sound its time, or drops it."""
    muxer, picture_codec, sound_codec = CODECS[path.suffix[1:]]
    with av.open(str(path), "w", muxer) as file:
        picture = file.add_stream(picture_codec, FRAME_RATE)
        codec = picture.codec_context
        codec.width, codec.height, codec.gop_size = 32, 32, FRAME_RATE
        codec.max_b_frames = 2 if muxer in ("mp4", "matroska") else 0
        sounds = [file.add_stream(sound_codec, RATE, layout="mono") for _ in tracks]
        file.start_encoding()
        streams = [_pictures(picture, seconds)]
        streams += [_sounds(*pair, stamp) for pair in zip(sounds, tracks, strict=True)]
        file.mux(list(heapq.merge(*streams, key=lambda packet: packet.dts * packet.time_base)))
    return path


def pictures_in(path):
    """The time and the bytes of each, with times counted from the start of the file."""
    with av.open(str(path)) as file:
        zero_s = max(file.start_time, 0) / av.time_base
        packets = [packet for packet in file.demux(video=0) if packet.size]
        return [(float(p.pts * p.time_base) - zero_s, bytes(p)) for p in packets]


def _pictures(stream, seconds):
    for k in range(seconds * FRAME_RATE):
        shades = (np.arange(48 * 32).reshape(48, 32) // 16 + k).astype(np.uint8)
        frame = av.VideoFrame.from_ndarray(shades, "yuv420p")
        frame.pts, frame.time_base = k, Fraction(1, FRAME_RATE)
        yield from stream.encode(frame)
    yield from stream.encode()


def _sounds(stream, audio, stamp):
    packets = []
    for at in range(0, len(audio), 960):
        frame = av.AudioFrame.from_ndarray(audio[None, at : at + 960], "flt", "mono")
        frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), at
        packets += stream.encode(frame)
    for packet in packets + stream.encode():
        if (time_s := stamp(float(packet.pts * packet.time_base))) is not None:
            packet.pts = packet.dts = round(time_s / packet.time_base)
            yield packet
