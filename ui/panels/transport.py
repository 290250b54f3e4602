"""Playback: keeps the sound process, the playhead and the meters in step."""

from PySide6.QtCore import QObject, Signal

from unbraid.project.corrections import SpeakerNote
from unbraid.ui.panels.mixer import Mixer
from unbraid.ui.state.document import Document
from unbraid.ui.state.worker import Worker
from unbraid.ui.timeline.timeline import Timeline
from unbraid.ui.work import sound
from unbraid.ui.work.sound import Cue, Heard

_JOB = "play"


class Transport(QObject):
    moved = Signal()
    failed = Signal(str)

    def __init__(
        self, document: Document, timeline: Timeline, mixer: Mixer, worker: Worker
    ) -> None:
        super().__init__(worker)
        self._document, self._timeline = document, timeline
        self._mixer, self._worker = mixer, worker
        self._looping, self._seek = False, (0, 0.0)
        self._told: Cue | None = None
        timeline.sought.connect(self._jump)
        for signal in (document.selection.changed, mixer.changed, document.changed):
            signal.connect(self._update)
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
                _JOB, sound.play, cue, on_news=self._hear, on_done=self.pause, on_error=self._fail
            )

    def pause(self) -> None:
        self._worker.cancel(_JOB)
        self._mixer.show_peaks(())

    def set_looping(self, looping: bool) -> None:
        self._looping = looping
        self._update()

    def audition(self, note: SpeakerNote) -> None:
        """Without a sound card it stays silent, and says nothing."""
        if (cache := self._document.cache) and not self.playing:
            sounding = sound.audition, note.key, note.velocity, cache.rate
            self._worker.start("audition", *sounding, on_error=lambda _: None)

    def warm_up(self) -> None:
        self._worker.start("warm up", sound.prepare_to_play)

    def _cue(self) -> Cue | None:
        if not (cache := self._document.cache):
            return None
        mixer, audible = self._mixer, self._mixer.audible()
        span = self._document.selection.span or (0, self._document.duration_s)
        return Cue(
            cache,
            tuple(audible.get(stem, 1.0) for stem in cache.stem_names),
            mixer.hears("original"),
            mixer.hears("tones"),
            self._document.results.notes.tobytes() if mixer.hears("hear_notes") else b"",
            not (mixer.hears("alone") and (mixer.hears("tones") or mixer.hears("hear_notes"))),
            span if self._looping else None,
            self._seek,
        )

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
            self.moved.emit()

    def _fail(self, reason: str) -> None:
        self.pause()
        self.failed.emit(reason)
