"""Playback: keeps the sound process, the playhead and the meters in step."""

from collections.abc import Mapping

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction

from unbraid.dsp.mix.mixer import Mixer as StemMixer
from unbraid.project.cache import AnalysisCache
from unbraid.project.corrections import SpeakerNote
from unbraid.project.mixing import mixer_of
from unbraid.ui.panels.mixer import Mixer
from unbraid.ui.state.document import Document
from unbraid.ui.state.worker import Worker
from unbraid.ui.timeline.timeline import Timeline
from unbraid.ui.work import sound
from unbraid.ui.work.operation import REPORT
from unbraid.ui.work.sound import Cue, Heard

_JOB = "play"
_SWITCHES = "original", "tones", "hear_notes", "alone", "loop"


class Transport(QObject):
    moved = Signal()
    failed = Signal(str)
    metered = Signal(object)  # a Reading, or None when the sound stops

    def __init__(
        self,
        document: Document,
        timeline: Timeline,
        mixer: Mixer,
        worker: Worker,
        commands: Mapping[str, QAction],
    ) -> None:
        super().__init__(worker)
        self._document, self._timeline = document, timeline
        self._mixer, self._worker = mixer, worker
        self._switches, self._seek = [commands[name] for name in _SWITCHES], (0, 0.0)
        self._told: Cue | None = None
        self._made: tuple[object, StemMixer] | None = None  # with all that it was made from
        timeline.sought.connect(self._jump)
        for signal in (document.selection.changed, mixer.changed, document.changed):
            signal.connect(self._update)
        for switch in self._switches:
            switch.toggled.connect(self._update)
        document.opened.connect(self.pause)

    @property
    def playing(self) -> bool:
        return self._worker.busy(_JOB)

    def toggle(self) -> None:
        if self.playing:
            self.pause()
            return
        time_s = self._timeline.playhead_s
        self._jump(time_s if time_s < self._document.duration_s - 0.1 else 0)
        if cue := self._cue():
            self._told = cue
            self._worker.cancel("audition")
            self._worker.start(
                _JOB,
                sound.play,
                cue,
                REPORT,
                on_news=self._hear,
                on_done=lambda _: self.pause(),
                on_error=self._fail,
                loads_effects=True,  # one may be added while it plays
            )

    def pause(self) -> None:
        self._worker.cancel(_JOB)
        self._mixer.show_peaks(())
        self.metered.emit(None)

    def audition(self, note: SpeakerNote) -> None:
        """Without a sound card it stays silent, and says nothing."""
        if (cache := self._document.cache) and not self.playing:
            sounding = sound.audition, note.key, note.velocity, cache.rate, REPORT
            self._worker.start("audition", *sounding, on_error=lambda _: None)

    def warm_up(self) -> None:
        self._worker.start("warm up", sound.prepare_to_play)

    def _cue(self) -> Cue | None:
        if not (cache := self._document.cache):
            return None
        original, tones, notes, alone, loop = (each.isChecked() for each in self._switches)
        span = self._document.selection.span or (0, self._document.duration_s)
        return Cue(
            cache,
            self._stem_mixer(cache) if self._document.gains else None,
            original,
            tones,
            self._document.results.notes.tobytes() if notes else b"",
            not (alone and (tones or notes)),
            span if loop else None,
            self._seek,
            tuple(self._document.edits.effects_on(cache.stem_names).items()),
        )

    def _stem_mixer(self, cache: AnalysisCache) -> StemMixer:
        """The one that an export would make. It stays the same object until that changes."""
        document = self._document
        balance = document.levels.balance if document.mix.settings.needs_levels else None
        parts = document.gains, document.mix, balance
        key = cache.rate, cache.stem_names, parts
        if not self._made or self._made[0] != key:
            self._made = key, mixer_of(cache, *parts)
        return self._made[1]

    def _update(self) -> None:
        if self.playing and (cue := self._cue()) != self._told:
            self._told = cue
            self._worker.tell(_JOB, cue)

    def _jump(self, time_s: float) -> None:
        self._seek = self._seek[0] + 1, time_s
        self._update()
        self.moved.emit()

    def _hear(self, heard: Heard) -> None:
        if heard.seek == self._seek[0]:
            self._timeline.move_playhead(heard.time_s)
            self._mixer.show_peaks(heard.peaks)
            self.metered.emit(heard.loudness)
            self.moved.emit()

    def _fail(self, reason: str) -> None:
        self.pause()
        self.failed.emit(reason)
