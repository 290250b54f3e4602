"""The job behind `unbraid mix`."""

import copy
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Any

from unbraid.base.clock import clock
from unbraid.base.mixing import MIXING, mix_settings
from unbraid.base.parameters import Value, checked, defaults
from unbraid.base.spelling import choose
from unbraid.batch.jobs.job import Job, Particulars, Stages
from unbraid.batch.jobs.people import stem_called
from unbraid.batch.jobs.saved import Saved
from unbraid.batch.jobs.search import Place, SpeakerSearch, TurnFormats, turn_endings
from unbraid.batch.jobs.settings import effect_settings, settings_of
from unbraid.config.preset import SPEAKERS
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.mix.model import Redaction
from unbraid.files.audio.writer import FORMATS, Encoding, kbps_of
from unbraid.files.sessions import SESSIONS
from unbraid.processors.separator import Separator
from unbraid.project.choices import description_of
from unbraid.project.corrections import VOICE_STEMS
from unbraid.project.effects import Effect
from unbraid.project.export import REMIX, SESSION_KINDS, Export
from unbraid.project.file import Edits
from unbraid.project.mixing import Mix, redactions_of
from unbraid.project.recording import Span
from unbraid.tracks.given_turns import TurnsFile

_FILMS = ("mp4", "mov", "mkv", "webm", "avi", "ts", "flv")
_SYNONYMS = {"aif": "aiff", "m4b": "m4a", "oga": "ogg"}
_EXTENSION = re.compile(r"\.[a-z][a-z0-9]{1,3}", re.IGNORECASE)

Redacted = str | tuple[float, float]


class MixJob(Job):
    """Writes a finished episode: levelled, ducked, and at its loudness.

    The output of `render` is a file, whose extension chooses the format, or a folder, in which
    each input becomes `<name>.<format>`.

    Args:
        separator: a Separator, which is copied as it is now, or a preset.
        format: wav, flac, aiff, caf, ogg, mp3, m4a or opus; or mp4, mov, mkv, webm, avi, ts or
            flv, with the input's picture. By default it is the input's own.
        bitrate: in kb/s, for mp3, m4a, opus and the compressed sound of films.
        gains: in dB, by stem or by a person's name. They come on top of the levelling.
        effects: a pedalboard chain for every stem, or a dict of them by stem or by name.
        mix_effect: a chain for the whole mix. It comes before the limiter.
        redact: the people during whose turns nothing is heard, and (start_s, end_s) of the input.
        bleep: put a tone there in place of silence.
        stems: also `<name>/<stem>.wav`, each as it is heard in the mix.
        names: the same, with each file called after its person.
        session: "reaper", "otio" or both: also `<name>/session.rpp` or `.otio`, with named stems.
            These stems are as they were separated, and the session has their gains.
        speakers, turns, from_turns, speaker_model, min_speakers, max_speakers: as for a PitchJob.
        steps: level, duck, duck_lu, room_tone, normalise, loudness_lufs and peak_db.
    """

    def __init__(
        self,
        separator: Separator | Saved | Place = SPEAKERS,
        *,
        format: str | None = None,
        bitrate: int | str | None = None,
        bit_depth: int | str | None = None,
        gains: Mapping[str, float] | None = None,
        effects: Effect | Mapping[str, Effect] | None = None,
        mix_effect: Effect = None,
        redact: Sequence[Redacted] | str = (),
        bleep: bool = False,
        stems: bool = False,
        names: bool = False,
        session: Sequence[str] | str = (),
        speakers: int | None = None,
        turns: TurnFormats = False,
        from_turns: Place | None = None,
        speaker_model: Place | None = None,
        min_speakers: int | None = None,
        max_speakers: int | None = None,
        **steps: Value,
    ) -> None:
        if isinstance(separator, Saved):
            separator.check_stems()
            edits, search = separator.project.edits, SpeakerSearch(endings=turn_endings(turns))
            super().__init__(separator.pitch, separator.stems, edits, search, saved=separator)
            self._analysis: object = separator.settings
            self._turn_settings: dict[str, object] = dict.fromkeys(search.endings, self._analysis)
        else:
            made = separator if isinstance(separator, Separator) else Separator(separator)
            limits = min_speakers, max_speakers
            search = SpeakerSearch.of(made, speakers, turns, from_turns, speaker_model, limits)
            edits = Edits(voices=made.voices, speaker_model=search.model)
            super().__init__(None, description_of(made), edits, search)
            self._analysis = search.settings(settings_of(made))
            self._turn_settings = search.turn_settings(made)
        self._sessions = [choose(name, SESSIONS, "session") for name in _listed(session)]
        self.by_name = bool(names or self._sessions)
        self._with_stems, self._bit_depth = stems or self.by_name, bit_depth
        self._extension, self._kbps = format and _format(format.lstrip(".")), kbps_of(bitrate)
        self._encoding_as(self._extension or "wav", chosen=bool(format))
        usual = asdict(edits.mix) if edits.mix.needs_levels else defaults(MIXING)
        settings = mix_settings(usual | checked(MIXING, dict(steps)))
        self.mix = Mix(settings, (), mix_effect, measured=True)
        self.gains, self.effects = self.cast.gains(gains or {}), self.cast.effects(effects)
        self._bleep, redact = bleep, _listed(redact)
        self._ranges = [_range(each) for each in redact if not isinstance(each, str)]
        self._redacted = self.cast.checked(each for each in redact if isinstance(each, str))
        if bleep and not redact:
            raise UnbraidError("there is nothing to bleep: say whom or what to redact")

    def placed(self, output: Path) -> tuple[Job, Path, str | None]:
        if os.path.isdir(output) or not _EXTENSION.fullmatch(output.suffix):  # noqa: PTH112
            return self, output, None
        job, extension = copy.copy(self), output.suffix[1:]
        try:
            format = _format(extension)
        except UnbraidError as error:
            raise UnbraidError(f"{error} (if {output} is to be a folder, make it first)") from None
        if self._extension not in (None, format):
            raise UnbraidError(f"{output} cannot be {self._extension}: leave the format out")
        job._extension = extension
        job._encoding_as(extension, chosen=True)
        return job, output.parent, output.stem

    def recipes(self) -> dict[str, object]:
        effects, mix = self.effect_settings(), self.mix
        common = [
            self._analysis,
            [astuple(mix.settings), dict(self.gains), self._redacted, self._ranges, self._bleep],
            [effects, None if mix.effect is None else effect_settings(mix.effect)],
        ]
        whole = [common, self._kbps, self._bit_depth]
        settings: dict[str, object] = {self._ending: whole}
        if self._with_stems:
            own = [common, self.by_name, bool(self._sessions)]
            settings |= dict.fromkeys(map(self.stem_ending, self.cast.stems), own)
        settings |= {SESSION_KINDS[name]: common for name in self._sessions}
        return settings | self._turn_settings

    def particulars(self, input: Path, turns: TurnsFile | None = None) -> Particulars:
        from unbraid.files.audio.film import film_format

        renamed = self.named_endings(turns) if self.by_name else {}
        if not self._extension:
            renamed[self._ending] = [f".{_own_format(input)}"]
        elif _format(self._extension) in _FILMS:
            film_format(input)  # which refuses an input with no picture
        return Particulars(renamed, self.voice_endings() if self._with_stems else ())

    def analysis(
        self, input: Path, span: Span, turns: TurnsFile | None, endings: list[str], scratch: Path
    ) -> Stages[tuple[Export, list[str]]]:
        endings = [f"/{REMIX}{ending}" if _is_the_mix(ending) else ending for ending in endings]
        return (yield from super().analysis(input, span, turns, endings, scratch))

    def write(self, recording: Export, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        export = replace(recording, mix=self._with_redactions(recording))
        export, paths = replace(export, dry_stems=bool(self._sessions)), dict(paths)
        for ending in list(filter(_is_the_mix, paths)):
            export = replace(export, remix_encoding=self._encoding_as(ending[1:], chosen=False))
            [own] = export.endings("video" if _format(ending[1:]) in _FILMS else REMIX)
            paths[own] = paths.pop(ending)
        warnings = self._idle_ranges(export) + super().write(export, paths, scratch)
        return [re.sub(f"^{REMIX} ", "the mix ", warning) for warning in warnings]

    @property
    def _ending(self) -> str:
        return f".{self._extension or 'wav'}"

    def _encoding_as(self, extension: str, chosen: bool) -> Encoding:
        """Unless the format was chosen, a bitrate or a depth counts only where it applies."""
        format = _format(extension)
        if format in _FILMS:
            if chosen and self._bit_depth is not None:
                raise UnbraidError(
                    f"the sound of {format} has no bit depth to choose: leave it out"
                )
            return Encoding("m4a", None, self._kbps)
        if chosen:
            return Encoding.named(format, self._bit_depth, self._kbps)
        usual = Encoding(format)
        depth = None if usual.is_lossy else self._bit_depth
        return Encoding.named(format, depth, self._kbps if usual.has_bitrate else None)

    def _idle_ranges(self, export: Export) -> list[str]:
        offset_s, rate = export.recording.span.start_s, export.cache.rate
        first_s, last_s = (offset_s + sample / rate for sample in export.samples)
        return [
            f"nothing was redacted from {clock(start_s)} to {clock(end_s)}, as the mix runs from "
            f"{clock(first_s)} to {clock(last_s)}: check the times"
            for start_s, end_s in self._ranges
            if start_s >= last_s or end_s <= first_s
        ]

    def _with_redactions(self, export: Export) -> Mix:
        """The input fails if someone to redact is not found, since they might be in it."""
        offset_s, edits = export.recording.span.start_s, list(export.mix.edits)
        for start_s, end_s in self._ranges:
            edits.append(Redaction(start_s - offset_s, end_s - offset_s, self._bleep))
        for name in self._redacted:
            stem = stem_called(name, export)
            speaker = VOICE_STEMS.index(stem) if stem in VOICE_STEMS else -1
            if not (turns := redactions_of(export.diarisation, speaker, self._bleep)):
                raise UnbraidError(f"{name} has no turns in it to redact: check who is who")
            edits += turns
        return replace(self.mix, edits=tuple(edits))


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) else list(value)


def _range(given: Any) -> tuple[float, float]:
    match given:
        case (int() | float() as start_s, int() | float() as end_s) if (
            0 <= start_s < end_s < math.inf
        ):
            return float(start_s), float(end_s)
    raise UnbraidError(f"cannot redact {given!r}: give a name, or a start and a later end")


def _format(extension: str) -> str:
    return choose(_SYNONYMS.get(extension.lower(), extension), [*FORMATS, *_FILMS], "format")


def _is_the_mix(ending: str) -> bool:
    return ending[1:].lower() in (*FORMATS, *_FILMS, *_SYNONYMS)


def _own_format(input: Path) -> str:
    from unbraid.files.audio.film import film_format

    try:
        return film_format(input)
    except UnbraidError:
        extension = input.suffix[1:].lower()
    if extension in ("aac", "mp4"):
        return "m4a"
    return extension if extension in (*FORMATS, *_SYNONYMS) else "wav"
