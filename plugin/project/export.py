"""Writes a project's results, corrections included: audio, turns and tracks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from unbraid.base.spelling import distinct
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.dsp.stream.overview import Overview
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio
from unbraid.processors.provenance import ANALYSIS_ENDING, write_analysis
from unbraid.project.cache import Advance, AnalysisCache, no_progress
from unbraid.project.corrections import VOICE_STEMS, Diarisation
from unbraid.project.effects import Effect, apply_effect
from unbraid.project.notes import corrected_notes, for_midi, found_in
from unbraid.project.plan import Origin
from unbraid.project.recording import RecordingFile
from unbraid.project.turns import to_turns
from unbraid.tracks.midi import write_midi
from unbraid.tracks.plot import write_plot
from unbraid.tracks.tables import pitch_tier_paths, write_pitch_tier, write_praat_pitch
from unbraid.tracks.tidy import TABLE_ENDINGS, Tables
from unbraid.tracks.tracks import Tracks
from unbraid.tracks.turns import Turns

REMIX = "remix"
SOUND_KINDS = ("stems", REMIX, "video")
TURN_KINDS = {"rttm": ".rttm", "textgrid": ".TextGrid", "labels": ".labels.txt", "eaf": ".eaf"}


def _for_each_voice(suffix: str) -> list[str]:
    return [path.name[1:] for path in pitch_tier_paths(Path(f"x{suffix}"), MOST_SPEAKERS)]


# All the endings that each kind may have.
TRACK_KINDS = {
    "midi": [".mid"],
    "csv": [".pitch.csv"],
    "picture": [".png"],
    "tones": [".tones.wav"],
    "tables": [*TABLE_ENDINGS, ANALYSIS_ENDING],
    "pitch_tier": _for_each_voice(".PitchTier"),
    "praat_pitch": _for_each_voice(".Pitch"),
}

_VOICE_WRITERS = {"pitch_tier": write_pitch_tier, "praat_pitch": write_praat_pitch}
_BLOCKS_TO_A_REPORT = 32
_LONGEST_NAME_BYTES = 120
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^(con|prn|aux|nul|com\d|lpt\d)$', re.IGNORECASE)


def track_endings(kind: str, voices: int) -> list[str]:
    return TRACK_KINDS[kind][: voices if kind in _VOICE_WRITERS else None]


@dataclass
class Findings:
    """What writing found out, besides any warnings."""

    remarks: list[str] = field(default_factory=list)  # lines for people to read
    facts: dict[str, object] = field(default_factory=dict)  # the same for programs, as JSON


@dataclass(frozen=True)
class Export:
    """An output is known by its kind, and each of its files by the ending that follows the name.

    The kinds are those of SOUND_KINDS, TURN_KINDS and TRACK_KINDS.
    """

    cache: AnalysisCache
    recording: RecordingFile
    diarisation: Diarisation
    frames: range | None = None  # None for the whole recording
    gains: tuple[float, ...] = ()  # a factor for each stem
    encoding: Encoding = field(default_factory=Encoding)
    effects: Mapping[str, Effect] = field(default_factory=dict)  # by stem; each follows the gain
    by_name: bool = True  # whether the file of a person's stem is called after them
    origin: Origin | None = None  # of the tracks
    findings: Findings = field(default_factory=Findings, compare=False)  # `write` adds to them
    advance: Advance = field(default=no_progress, compare=False)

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

    @property
    def people(self) -> list[str]:
        """The endings of the stems that are a person's."""
        stems = zip(self.cache.stem_names, self.endings("stems"), strict=True)
        return [ending for stem, ending in stems if stem in VOICE_STEMS]

    def endings(self, kind: str) -> list[str]:
        if kind in TRACK_KINDS:
            return track_endings(kind, len(self.cache.speakers))
        if kind == "video":
            return [f"/{REMIX}.{self.recording.film_format}"]
        if kind in TURN_KINDS:
            return [TURN_KINDS[kind]]
        names = self.cache.stem_names if kind == "stems" else [kind]
        if kind == "stems" and self.by_name:
            names = stem_files(names, self.diarisation.names)
        return [f"/{name}.{self.encoding.format}" for name in names]

    def write(self, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """Write the endings in `paths`, and return what had to change in the audio."""
        (start, stop), rate = self.samples, self.cache.rate
        turns = to_turns(self.diarisation.people, self.diarisation.turns)
        turns = turns.between(start / rate, stop / rate)
        media = None if start or self.recording.span.start_s else self.recording.path
        for path in filter(None, map(paths.get, TURN_KINDS.values())):
            turns.save(path, self.name, (stop - start) / rate, media)
        if any(ending in paths for endings in TRACK_KINDS.values() for ending in endings):
            self._write_tracks(paths, turns)
        sounds = any(ending.startswith("/") for ending in paths)
        return self._write_sounds(paths, scratch) if sounds else []

    def _write_tracks(self, paths: Mapping[str, Path], turns: Turns) -> None:
        cache, whole, origin = self.cache, self.cache.tracks(), self.origin
        part = self._part_of(whole)
        files = ((kind, *each) for kind in TRACK_KINDS for each in enumerate(self.endings(kind)))
        for kind, place, ending in (each for each in files if each[2] in paths):
            path = paths[ending]
            self.advance(0.0)
            if kind == "midi":
                # The notes are those of the whole, as the roll has them. A part's would differ.
                table = corrected_notes(found_in(whole), cache.corrections)
                notes = for_midi(table, cache.speakers, self.frames)
                write_midi(self._in_tune(part, whole), path, notes, self._beats(whole))
                self.findings.remarks += whole.remarks()
                self.findings.facts |= whole.findings()
            elif kind == "picture":
                backdrop = Overview(cache.rate, cache.channels)
                for block in cache.blocks(*self.samples, advance=lambda _: self.advance(0.0)):
                    backdrop.push(block)
                write_plot(part, path, backdrop)
            elif kind in _VOICE_WRITERS:
                _VOICE_WRITERS[kind](part, place, path)
            elif ending == ANALYSIS_ENDING and origin:
                options = origin.options | self._span_options()
                write_analysis(path, origin.processor(), self.recording.path, options)
            elif kind == "tables" and origin:
                own_turns = turns if origin.method.finds_speakers else None
                name = (origin.folder / self.recording.path.name).as_posix()
                Tables(part, own_turns, name).write(ending, path)
            else:
                part.save(path)

    def _span_options(self) -> dict[str, object]:
        start_s, end_s, track = self.recording.span
        if self.frames:
            start_s, end_s = (sample / self.cache.rate for sample in self.samples)
        return {"--start": start_s or None, "--end": end_s, "--track": track}

    def _part_of(self, whole: Tracks) -> Tracks:
        """With a column for each voice that is there, and times counted from the range's start."""
        part = whole.rows(slice(self.frames.start, self.frames.stop)) if self.frames else whole
        if all(part.names):
            return part
        columns = part.f0_hz, part.confidence, part.level_db
        f0_hz, confidence, level_db = (each.take(self.cache.speakers, 1) for each in columns)
        return Tracks(f0_hz, confidence, level_db, tuple(filter(None, part.names)), part.settings)

    def _beats(self, whole: Tracks) -> TempoMap | None:
        """A range keeps to the bars of the whole, where those were found or set."""
        if self.frames and (whole.settings["follow_tempo"] or whole.settings["beat_one_s"]):
            return whole.tempo_map().after(self.frames.start / FRAME_RATE)
        return None

    def _in_tune(self, part: Tracks, whole: Tracks) -> Tracks:
        """With the tuning and key of the whole recording, since those of a range may differ."""
        if self.frames is None:
            return part
        cents = whole.tuning_cents()[self.frames.start : self.frames.stop, self.cache.speakers]
        settings = part.settings | {"follow_tuning": False}
        if key := whole.key():
            settings |= {"key": key.root, "scale": key.scale}
        f0_hz = np.asarray(part.f0_hz * 2 ** (-cents / 1200), np.float32)
        return replace(part, f0_hz=f0_hz, settings=settings)

    def _write_sounds(self, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """The samples wait in spools until their peak is known, which decides the bit depth."""
        (start, stop), rate = self.samples, self.cache.rate
        sound, left, warnings = self.recording.sound.from_sample(start), dict(paths), []
        self.encoding.check(sound, stop - start)
        files, remix, [film] = ([left.pop(e, None) for e in self.endings(k)] for k in SOUND_KINDS)
        with ExitStack() as opened:

            def spool() -> _WatchedSpool:
                return opened.enter_context(closing(_WatchedSpool(scratch, sound, self.advance)))

            stems = {stem: spool() for stem in self.cache.stem_names}
            for span in self.cache.spans(start, stop, lambda share: self.advance(share / 2)):
                parts = self.cache.read_stems(*span)
                for each, part, gain in zip(stems.values(), parts, self.gains, strict=True):
                    each.write(part if gain == 1 else part * np.float32(gain))
            for stem in [stem for stem in self.effects if stem in stems]:
                with closing(stems[stem]) as dry:  # one after another, so they can share a chain
                    stems[stem] = spool()
                    apply_effect(self.effects[stem], dry, stems[stem], rate)
            groups = {"stems": (list(stems.values()), files), REMIX: ([total := spool()], remix)}
            if film or any(remix):
                for blocks in zip(*(each.blocks() for each in stems.values()), strict=True):
                    total.write(np.sum(blocks, axis=0).T)
            for title, (spools, places) in groups.items():
                if any(places):
                    notes = write_audio(spools, places, sound, self.encoding)
                    warnings += [f"{title} {note}" for note in notes]
            if film:
                from unbraid.files.audio.film import write_film

                span_s = (start / rate, stop / rate) if self.frames else self.recording.span[:2]
                notes = write_film(self.recording.path, span_s, total, sound, film)
                warnings += [f"video {note}" for note in notes]
        return warnings


def stem_files(stems: Sequence[str], names: Sequence[str]) -> list[str]:
    """What each stem's file is called. A person who has a name of their own gives it to theirs."""
    people = dict(zip(VOICE_STEMS, names, strict=False))
    files = [_file_name(people.get(stem, "")) or stem for stem in stems]
    folded = distinct([REMIX, *map(str.lower, files)])[1:]  # some disks ignore case
    return [file + own[len(file.lower()) :] for file, own in zip(files, folded, strict=True)]


def _file_name(name: str) -> str:
    """Empty for a name like "Voice 2". Otherwise the name, in a form that any system allows."""
    if re.fullmatch(r"Voice \d", name):
        return ""
    safe = _FORBIDDEN.sub("_", name).encode(errors="replace")[:_LONGEST_NAME_BYTES]
    return safe.decode(errors="ignore").replace("?", "_").strip(". ")


class _WatchedSpool(Spool):
    """Reports the second half of an export's progress, as the encoder reads it back."""

    def __init__(self, folder: Path, sound: Sound, advance: Advance) -> None:
        super().__init__(folder, sound.channels)
        self._advance = advance

    def blocks(self) -> Iterator[Floats]:
        for count, block in enumerate(super().blocks()):
            if count % _BLOCKS_TO_A_REPORT == 0:
                self._advance(0.5 + 0.5 * count * len(block) / self.frames)
            yield block
