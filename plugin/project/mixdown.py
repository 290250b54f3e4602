"""Writes a project's sound: its stems, their mix, and the film with that mix."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from unbraid.dsp.mix.mixer import Mixer
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio
from unbraid.project.cache import Advance, AnalysisCache
from unbraid.project.effects import Effect, apply_effect
from unbraid.project.mixing import Mix


class FilmSource(NamedTuple):
    path: Path
    span_s: tuple[float, float | None]
    track: int | None


class Measured(NamedTuple):
    """The finished file's loudness and true peak, and each person's loudness in it."""

    lufs: float
    peak_db: float
    gain_db: float  # that came after the mixer's


@dataclass
class Mixdown:
    """A context manager. Samples wait in spools until their peak, and so their depth, is known.

    Each way of writing returns what had to change in the audio.
    """

    cache: AnalysisCache
    samples: tuple[int, int]
    sound: Sound
    mixer: Mixer
    effects: Mapping[str, Effect]
    mix: Mix
    scratch: Path
    advance: Advance
    measured: Measured | None = None  # of the last mix that was written
    effects_db: dict[str, float] = field(default_factory=dict)  # what each did to a stem's loudness

    def __enter__(self) -> Self:
        self._opened = ExitStack()
        self._stems: list[Spool] = []
        self._total: Spool | None = None
        self._effect_db = 0.0
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def write_stems(self, paths: Sequence[Path | None], encoding: Encoding) -> list[str]:
        """As they are heard in the mix."""
        return write_audio(self._heard_stems(), paths, self.sound, encoding)

    def write_dry_stems(self, paths: Sequence[Path | None], encoding: Encoding) -> list[str]:
        """For a session, which has the gains. What is redacted is left to no fader."""
        spools = [self._spool() for _ in paths]
        for span in self.cache.spans(*self.samples, self.advance):
            stems = self.mixer.redacted(self.cache.read_stems(*span), span[0], bleeps=False)
            for spool, stem in zip(spools, stems, strict=True):
                spool.write(stem)
        return write_audio(spools, paths, self.sound, encoding)

    def write_mix(
        self, path: Path, encoding: Encoding, source: FilmSource | None = None
    ) -> list[str]:
        """With a `source`, as the sound of its picture. Only the encoding's bitrate then counts."""
        settings, kbps = self.mixer.settings, encoding.kbps
        if source:
            from unbraid.files.audio import film

            encoding = film.film_encoding(path.suffix[1:].lower(), self.sound.channels, kbps)

        def write(spool: Spool) -> list[str]:
            if not source:
                return write_audio([spool], [path], self.sound, encoding)
            options = source.track, kbps, bool(self.mixer.redactions)
            return film.write_film(source.path, source.span_s, spool, self.sound, path, *options)

        if not (settings.normalise or self.mix.measured):
            return write(self._sum())
        from unbraid.files.audio import loudness, mastering  # FFmpeg, which plain stems do without

        if settings.normalise:
            target = loudness.Loudness(settings.loudness_lufs, settings.peak_db)
            found, gain_db, notes = mastering.master(
                self._sum(), self.sound, target, encoding, path, write
            )
        else:
            notes, gain_db = write(self._sum()), 0.0
            found = loudness.measure(path, self.advance)
        self.measured = Measured(*found, gain_db + self._effect_db)
        return notes

    def _heard_stems(self) -> list[Spool]:
        if self._stems:
            return self._stems
        self._stems = [self._spool() for _ in self.cache.stem_names]
        for span in self.cache.spans(*self.samples, self.advance):
            stems = self.mixer.stems(self.cache.read_stems(*span), span[0])
            for spool, stem in zip(self._stems, stems, strict=True):
                spool.write(stem)
        for k, stem in enumerate(self.cache.stem_names):  # in turn, so that they can share a chain
            if stem in self.effects:
                self._stems[k], self.effects_db[stem] = self._through(
                    self.effects[stem], self._stems[k]
                )
        return self._stems

    def _sum(self) -> Spool:
        if self._total:
            return self._total
        total = self._spool()
        if self.effects:
            for blocks in zip(*(stem.blocks() for stem in self._heard_stems()), strict=True):
                total.write(np.sum(blocks, axis=0).T)
        else:
            for span in self.cache.spans(*self.samples, self.advance):
                total.write(self.mixer.mix(self.cache.read_stems(*span), span[0]))
        if self.mix.effect is not None:
            total, self._effect_db = self._through(self.mix.effect, total)
        self._total = total
        return total

    def _through(self, effect: Effect, dry: Spool) -> tuple[Spool, float]:
        """The wet sound, and how much louder it is, if that is to be reported."""
        with closing(dry):
            apply_effect(effect, dry, wet := self._spool(), self.sound.rate)
            if not self.mix.measured:
                return wet, 0.0
            from unbraid.files.audio.mastering import loudness_in

            return wet, loudness_in(wet, self.sound.rate) - loudness_in(dry, self.sound.rate)

    def _spool(self) -> Spool:
        spool = Spool(self.scratch, self.sound.channels, self.advance)
        return self._opened.enter_context(closing(spool))
