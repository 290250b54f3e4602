"""Writes a project's results, corrections included, under the names that a batch gives them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from unbraid.base.spelling import distinct
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.stream.overview import Overview
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio
from unbraid.project.cache import BLOCK, AnalysisCache
from unbraid.project.corrections import VOICE_STEMS, Diarisation
from unbraid.project.notes import corrected_notes, for_midi, found_in
from unbraid.project.turns import to_turns
from unbraid.tracks.midi import write_midi
from unbraid.tracks.plot import write_plot
from unbraid.tracks.tables import pitch_tier_paths, write_pitch_tier
from unbraid.tracks.tracks import Tracks

Advance = Callable[[float], object]  # takes the share that is done

SOUND_KINDS = ("stems", "remix", "video")
TURN_KINDS = ("rttm", "textgrid", "labels")
_LONGEST_NAME_BYTES = 120
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^(con|prn|aux|nul|com\d|lpt\d)$', re.IGNORECASE)
_ENDINGS = {
    "rttm": ".rttm",
    "textgrid": ".TextGrid",
    "labels": ".labels.txt",
    "midi": ".mid",
    "csv": ".pitch.csv",
    "picture": ".png",
    "tones": ".tones.wav",
}


@dataclass(frozen=True)
class Export:
    """An output is known by its kind, and each of its files by the ending that follows the name.

    The kinds are stems, remix, video, rttm, textgrid, labels, midi, csv, pitch_tier, picture
    and tones.
    """

    cache: AnalysisCache
    sound: Sound
    diarisation: Diarisation
    frames: range | None = None  # None for the whole recording
    gains: tuple[float, ...] = ()  # a factor for each stem
    encoding: Encoding = field(default_factory=Encoding)
    film_format: str = ""  # the extension of the video, if the recording has a picture

    @property
    def name(self) -> str:
        stem = self.cache.recording.stem
        if self.frames is None:
            return stem
        return f"{stem} {self.frames.start / FRAME_RATE:.2f}-{self.frames.stop / FRAME_RATE:.2f}s"

    @property
    def samples(self) -> tuple[int, int]:
        length, rate = len(self.cache.audio), self.cache.rate
        if self.frames is None:
            return 0, length
        start, stop = (end * rate // FRAME_RATE for end in (self.frames.start, self.frames.stop))
        return start, min(stop, length)

    def endings(self, kind: str) -> list[str]:
        if kind == "pitch_tier":
            tiers = pitch_tier_paths(Path("x.PitchTier"), len(self.cache.speakers))
            return [path.name.removeprefix("x") for path in tiers]
        if kind == "video":
            return [f"/remix.{self.film_format}"]
        if kind in _ENDINGS:
            return [_ENDINGS[kind]]
        names = self._stem_files() if kind == "stems" else [kind]
        return [f"/{name}.{self.encoding.format}" for name in names]

    def write(self, paths: Mapping[str, Path], scratch: Path, advance: Advance) -> list[str]:
        """Write the endings in `paths`, and return what had to change in the audio."""
        kinds = (*SOUND_KINDS, "pitch_tier", *_ENDINGS)
        files = {kind: list(map(paths.get, self.endings(kind))) for kind in kinds}
        wanted, warnings = [kind for kind in kinds if any(files[kind])], []
        for done, kind in enumerate(wanted):

            def advance_own(share: float, done: int = done) -> None:
                advance((done + share) / len(wanted))

            advance_own(0)
            if kind in SOUND_KINDS:
                changes = self._write_sound(kind, files[kind], scratch, advance_own)
                warnings += [f"{kind} {change}" for change in changes]
                continue
            for place, path in enumerate(files[kind]):
                if path:
                    self._write_file(kind, place, path, advance_own)
        return warnings

    def tracks(self) -> Tracks:
        """With a column for each voice that is there, and times counted from the range's start."""
        cache, span = self.cache, (self.frames.start, self.frames.stop) if self.frames else ()
        parts = cache.read_contours(*span)
        f0_hz, confidence, level_db = (
            np.ascontiguousarray(part[:, cache.speakers]) for part in parts
        )
        names = tuple(filter(None, cache.voice_names))
        return Tracks(f0_hz, confidence, level_db, names, cache.note_settings)

    def _in_tune(self, whole: Tracks) -> Tracks:
        """`tracks()`, with the tuning and key of the whole recording, since a range may differ."""
        part = self.tracks()
        if self.frames is None:
            return part
        cents = whole.tuning_cents()[self.frames.start : self.frames.stop, self.cache.speakers]
        settings = part.settings | {"follow_tuning": False}
        if key := whole.key():
            settings |= {"key": key.root, "scale": key.scale}
        f0_hz = np.asarray(part.f0_hz * 2 ** (-cents / 1200), np.float32)
        return replace(part, f0_hz=f0_hz, settings=settings)

    def _stem_files(self) -> list[str]:
        """A voice that has a name of its own gives it to its file."""
        names = dict(zip(VOICE_STEMS, self.diarisation.names, strict=False))
        files = [_file_name(names.get(stem, "")) or stem for stem in self.cache.stem_names]
        folded = distinct(["remix", *map(str.lower, files)])[1:]  # some disks ignore case
        return [file + own[len(file.lower()) :] for file, own in zip(files, folded, strict=True)]

    def _write_file(self, kind: str, place: int, path: Path, advance: Advance) -> None:
        cache, (start, stop) = self.cache, self.samples
        if kind in TURN_KINDS:
            turns = to_turns(self.diarisation.people, self.diarisation.turns)
            part = turns.between(start / cache.rate, stop / cache.rate)
            part.save(path, self.name, (stop - start) / cache.rate)
        elif kind == "midi":
            # The notes are those of the whole, as the roll has them. Those of a part would differ.
            whole = cache.tracks()
            table = corrected_notes(found_in(whole), cache.corrections)
            write_midi(self._in_tune(whole), path, for_midi(table, cache.speakers, self.frames))
        elif kind == "pitch_tier":
            write_pitch_tier(self.tracks(), place, path)
        elif kind == "picture":
            backdrop = Overview(cache.rate, cache.channels)
            for count, block in enumerate(cache.blocks(start, stop)):
                backdrop.push(block)
                advance(count * BLOCK / (stop - start))
            write_plot(self.tracks(), path, backdrop)
        else:
            self.tracks().save(path)

    def _write_sound(
        self, kind: str, paths: Sequence[Path | None], scratch: Path, advance: Advance
    ) -> list[str]:
        cache, (start, stop) = self.cache, self.samples
        self.encoding.check(self.sound, stop - start)
        gains = np.array(self.gains, np.float32)[:, None, None]
        with ExitStack() as opened:
            spools = [_WatchedSpool(scratch, cache.channels) for _ in paths]
            for spool in spools:
                opened.enter_context(closing(spool)).advance = advance
            for first in range(start, stop, BLOCK):
                stems = cache.read_stems(first, min(first + BLOCK, stop)) * gains
                for spool, block in zip(
                    spools, stems if kind == "stems" else [stems.sum(0)], strict=True
                ):
                    spool.write(block)
                advance(0.5 * (first - start) / (stop - start))
            sound = self.sound.from_sample(start)
            if kind == "video" and paths[0]:
                from unbraid.files.audio.film import write_film

                span = start / cache.rate, None if self.frames is None else stop / cache.rate
                return write_film(cache.recording, span, spools[0], sound, paths[0])
            return write_audio(spools, paths, sound, self.encoding)


def _file_name(name: str) -> str:
    """Empty for a name like "Voice 2". Otherwise the name, in a form that any system allows."""
    if re.fullmatch(r"Voice \d", name):
        return ""
    safe = _FORBIDDEN.sub("_", name).encode(errors="replace")[:_LONGEST_NAME_BYTES]
    return safe.decode(errors="ignore").replace("?", "_").strip(". ")


class _WatchedSpool(Spool):
    """Reports the second half of an export's progress, as the encoder reads it back."""

    advance: Advance

    def blocks(self) -> Iterator[Floats]:
        done = 0
        for block in super().blocks():
            done += len(block)
            self.advance(0.5 + 0.5 * done / self.frames)
            yield block
