"""Operations that play. In a process of their own, the window cannot starve them.

That process is always there, so it imports no processor until an input is listened to.
"""

import importlib
import time
from collections import deque
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.mix.mixer import Mixer
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.tones import Tones
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.dsp.stream.fader import Fader
from unbraid.live.devices import Output
from unbraid.processors.chain import Chain
from unbraid.project.cache import AnalysisCache
from unbraid.project.corrections import VOICE_STEMS, SpeakerNote
from unbraid.project.effects import InstalledEffect, plugin_of, processed
from unbraid.project.notes import NOTE, NoteTable, rows_of, table_of
from unbraid.ui.work.operation import Report

_BLOCK_S = 0.03
_AUDITION_S = 0.3
_AHEAD_S = 0.1  # queued for the card: also how long a fader takes to be heard
_HEADROOM_DB = 0.5  # between the limiter's ceiling and the peak limit, as in an export


@dataclass(frozen=True)
class Cue:
    """What to play. A running `play` is told a new one whenever anything changes."""

    cache: AnalysisCache
    mixer: Mixer | None  # None if there are no stems
    original: bool = False  # in place of the stems
    tones: bool = False
    notes: bytes = b""  # a table of those to play
    recording: bool = True  # or else only the tones and the notes are heard
    loop: tuple[float, float] | None = None
    seek: tuple[int, float] = (0, 0.0)  # a count, so that the same time can be sought twice
    effects: tuple[tuple[str, InstalledEffect], ...] = ()  # each with its stem


class Reading(NamedTuple):
    """The last two are of all that was played since the last seek."""

    momentary_lufs: float
    short_term_lufs: float
    lufs: float
    peak_db: float


class Heard(NamedTuple):
    seek: int
    time_s: float
    peaks: tuple[float, ...]  # of each stem, after its gain
    loudness: Reading


class Playback:
    """The sound from one seek on, with its loudness."""

    def __init__(self, cache: AnalysisCache) -> None:
        from unbraid.files.audio import loudness  # FFmpeg, which the window need not load

        rate = cache.rate
        self._fader = Fader(rate)
        self._mixer: Mixer | None = None
        self._chains: dict[tuple[str, InstalledEffect], Chain] = {}
        self._tones, self._notes = Tones(rate, MOST_SPEAKERS), Tones(rate, MOST_SPEAKERS)
        self._meter = loudness.Meter(rate, cache.channels)
        self._limiter = lru_cache(1)(partial(loudness.Limiter, rate, cache.channels))

    def render(self, cue: Cue, start: int, stop: int) -> tuple[Floats, tuple[float, ...], Reading]:
        """(channels, samples), and each stem's peak. Where no stems are ready, the original."""
        audio, mixer = cue.cache.read_audio(start, stop), cue.mixer
        sources, peaks = np.zeros((3, *audio.shape), np.float32), np.zeros(0)
        sources[0], sources[2] = audio, self._synthesised(cue, start, audio.shape[1])
        if mixer:
            stems = self._mixed(mixer, cue.cache.read_stems(start, stop), start)
            if stems.shape[1:] == audio.shape:
                self._apply_effects(cue, stems)
                sources[1], peaks = stems.sum(0), np.abs(stems).max((1, 2))
            else:
                sources[1] = mixer.redacted(sources[:1].copy(), start)[0]
        mixes = bool(mixer) and not cue.original
        gains = float(cue.recording and not mixes), float(cue.recording and mixes), 1.0
        heard, meter = self._fader.mix(sources, gains), self._meter
        if mixer and mixes and mixer.settings.normalise:
            heard = self._limiter(mixer.settings.peak_db - _HEADROOM_DB).push(heard)
        else:
            self._limiter.cache_clear()  # with the sound that it held back
        meter.push(heard)
        reading = Reading(meter.momentary_lufs, meter.short_term_lufs, *meter.loudness)
        return heard, tuple(peaks.tolist()), reading

    def _mixed(self, mixer: Mixer, stems: Floats, start: int) -> Floats:
        """A new mixer is faded in over one block, so that a change makes no click."""
        old, self._mixer = self._mixer, mixer
        heard = mixer.stems(stems, start)
        if old and old is not mixer and old.stem_names == mixer.stem_names:
            heard += (old.stems(stems, start) - heard) * np.linspace(1, 0, stems.shape[2])
        return heard

    def _apply_effects(self, cue: Cue, stems: Floats) -> None:
        """In place. A stem is late by its effect's latency, which only an export takes out."""
        known = self._chains
        self._chains = {key: known.get(key) or Chain([plugin_of(key[1])]) for key in cue.effects}
        for (name, _), chain in self._chains.items():
            stem = stems[cue.cache.stem_names.index(name)]
            wet = processed(chain, stem, cue.cache.rate)
            stem[:] = np.hstack([np.zeros_like(stem), wet])[:, -stem.shape[1] :]

    def _synthesised(self, cue: Cue, start: int, length: int) -> Floats:
        """The tones and the notes that are switched on, of the voices that are not muted."""
        cache = cue.cache
        second = start // cache.rate  # whole seconds are whole frames and whole samples alike
        frames = range(second * FRAME_RATE, (start + length) * FRAME_RATE // cache.rate + 2)
        span = start - second * cache.rate, length
        voices = np.zeros((MOST_SPEAKERS, length), np.float32)
        if cue.tones:
            found = cache.read_contours(frames.start, frames.stop)
            spare = (0, 0), (0, MOST_SPEAKERS - found.f0_hz.shape[1])
            parts = found.f0_hz, found.level_db
            f0_hz, level_db = (np.ascontiguousarray(np.pad(part, spare)) for part in parts)
            voices += self._tones.render(f0_hz, level_db, *span)
        if cue.notes:
            voices += self._notes.render(
                *_as_contours(np.frombuffer(cue.notes, NOTE), frames), *span
            )
        envelopes = zip(cache.stem_names, cue.mixer.envelopes, strict=True) if cue.mixer else ()
        muted = [stem for stem, gains in envelopes if not gains[0]]
        return np.asarray(voices[[stem not in muted for stem in VOICE_STEMS]].sum(0))


def _as_contours(table: NoteTable, frames: range) -> tuple[Floats, Floats]:
    """The pitch and level of each note's key. A short rest at its end sets it off from the next."""
    f0_hz, level_db = np.zeros((2, len(frames), MOST_SPEAKERS), np.float32)
    near = (table["end_s"] * FRAME_RATE > frames.start) & (
        table["start_s"] * FRAME_RATE < frames.stop
    )
    for note in rows_of(table[near]):
        first, stop = (round(t * FRAME_RATE) - frames.start for t in (note.start_s, note.end_s))
        held = slice(max(first, 0), max(stop - 2, first + 1, 0)), note.speaker
        f0_hz[held], level_db[held] = 440 * 2 ** ((note.key - 69) / 12), (note.velocity - 127) / 2
    return f0_hz, level_db


def prepare_to_play() -> None:
    """Load the kernels and the meter, so that the first press of Play is answered at once."""
    importlib.import_module("unbraid.files.audio.loudness")
    silence = np.zeros((1, 2), np.float32)
    Tones(8000, 2).render(silence, silence, 0, 1)


def audition(key: int, velocity: int, rate: int, report: Report) -> None:
    """Sound one note for a moment."""
    note = table_of([SpeakerNote(0, 0.01, _AUDITION_S, key, velocity)])
    contours = _as_contours(note, range(round(_AUDITION_S * FRAME_RATE)))
    with Output(rate) as output:
        output.write(Tones(rate, 1).render(*contours, 0, round((_AUDITION_S + _AHEAD_S) * rate)))
        while output.queued_s:
            time.sleep(_BLOCK_S / 3)
            report(None)


def play(cue: Cue, report: Report) -> None:
    """Reports what is being heard, until the recording ends."""
    rate, sought, position = cue.cache.rate, -1, 0
    block = round(_BLOCK_S * rate)
    queued: deque[tuple[float, Heard]] = deque()  # each with the moment that it will be heard
    with Output(rate) as output:
        while True:
            if cue.seek[0] != sought:
                sought, position = cue.seek[0], round(cue.seek[1] * rate)
                playback = Playback(cue.cache)
                output.clear()
                queued.clear()
            start, end = 0, len(cue.cache.audio)
            if cue.loop:
                start, end = round(cue.loop[0] * rate), min(round(cue.loop[1] * rate), end)
            while output.queued_s < _AHEAD_S:
                if cue.loop and not start <= position < end:
                    position = start
                if position >= end:
                    break
                stop = min(position + block, end)
                audio, peaks, loudness = playback.render(cue, position, stop)
                heard = Heard(sought, position / rate, peaks, loudness)
                queued.append((time.monotonic() + output.queued_s, heard))
                output.write(np.clip(audio, -1, 1))
                position = stop
            if position >= end and not queued and not output.queued_s:
                return
            time.sleep(_BLOCK_S / 3)
            news = None
            while queued and queued[0][0] <= time.monotonic():
                news = queued.popleft()[1]
            cue = report(news) or cue
