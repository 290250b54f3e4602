"""Writes a project's results, corrections included: audio, turns and tracks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.dsp.stream.overview import Overview
from unbraid.files.audio.writer import Encoding
from unbraid.files.names import file_names
from unbraid.files.sessions import SESSIONS
from unbraid.processors.provenance import ANALYSIS_ENDING, write_analysis
from unbraid.project.cache import Advance, AnalysisCache, no_progress
from unbraid.project.corrections import VOICE_STEMS, Diarisation
from unbraid.project.effects import Effect
from unbraid.project.mix_report import mix_facts, mix_remarks
from unbraid.project.mixdown import FilmSource, Mixdown
from unbraid.project.mixing import Mix, balance_of, mixer_of
from unbraid.project.notes import corrected_notes, for_midi, found_in
from unbraid.project.plan import Origin
from unbraid.project.recording import RecordingFile
from unbraid.project.sessions import session_of
from unbraid.project.turns import to_turns
from unbraid.tracks.midi import write_midi
from unbraid.tracks.plot import write_plot
from unbraid.tracks.tables import pitch_tier_paths, write_pitch_tier, write_praat_pitch
from unbraid.tracks.tidy import TABLE_ENDINGS, Tables
from unbraid.tracks.tracks import Tracks
from unbraid.tracks.turns import Turns

REMIX = "remix"
SESSION_KINDS = {kind: f"/session.{extension}" for kind, (extension, _) in SESSIONS.items()}
SOUND_KINDS = ("stems", REMIX, "video", *SESSION_KINDS)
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
    mix: Mix = field(default_factory=Mix)
    remix_encoding: Encoding | None = None  # if it is not that of the stems
    dry_stems: bool = False  # with no gain or effect, as they always are beside a session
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
        if kind in (single := TURN_KINDS | SESSION_KINDS):
            return [single[kind]]
        if kind == REMIX:
            return [f"/{REMIX}.{(self.remix_encoding or self.encoding).format}"]
        names = stem_files(self.cache.stem_names, self.diarisation.names if self.by_name else ())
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
        (start, stop), cache, mix = self.samples, self.cache, self.mix
        sound, left = self.recording.sound.from_sample(start), dict(paths)
        files, [remix], [film], *sessions = (
            [left.pop(ending, None) for ending in self.endings(kind)] for kind in SOUND_KINDS
        )
        encoding, advance = self.remix_encoding or self.encoding, _in_passes(self.advance)
        for each, wanted in ((self.encoding, any(files)), (encoding, remix)):
            if wanted:
                each.check(sound, stop - start)
        measures = mix.settings.needs_levels or mix.measured
        balance = balance_of(cache, self.diarisation, advance) if measures else None
        mixer, notes = mixer_of(cache, self.gains, mix, balance), {}
        with Mixdown(
            cache, self.samples, sound, mixer, self.effects, mix, scratch, advance
        ) as down:
            if any(files):
                dry = self.dry_stems or any(map(any, sessions))
                write = down.write_dry_stems if dry else down.write_stems
                notes["stems"] = write(files, self.encoding)
            if remix:
                notes[REMIX] = down.write_mix(remix, encoding)
            if film:
                span, rate = self.recording.span, cache.rate
                span_s = (start / rate, stop / rate) if self.frames else span[:2]
                source = FilmSource(self.recording.path, span_s, span.track)
                notes["video"] = down.write_mix(film, encoding, source)
            for (_, write_session), [path] in zip(SESSIONS.values(), sessions, strict=True):
                if path:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    beside = [ending[1:] for ending in self.endings("stems")]
                    write_session(session_of(down, self.diarisation, self.name, beside), path)
            if balance and down.measured:
                self.findings.facts |= (facts := mix_facts(down, balance, self.diarisation))
                self.findings.remarks += mix_remarks(facts)
        return [f"{title} {note}" for title, own in notes.items() for note in own]


def stem_files(stems: Sequence[str], names: Sequence[str]) -> list[str]:
    """What each stem's file is called. A person who has a name of their own gives it to theirs."""
    people = zip(VOICE_STEMS, names, strict=False)
    named = {stem: name for stem, name in people if not re.fullmatch(r"Voice \d|[. ]*", name)}
    if not named:
        return list(stems)
    return file_names((named.get(stem, stem) for stem in stems), taken=[REMIX])


def _in_passes(advance: Advance) -> Advance:
    """For passes whose number is not known. Each goes half of the way that is left."""
    left, last = 1.0, 0.0

    def report(share: float) -> None:
        nonlocal left, last
        left, last = left / 2 if share < last else left, share
        advance(1 - left * (1 - share / 2))

    return report
