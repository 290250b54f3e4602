"""Keeps the window in step with a plugin in a DAW, or with a processor in Python."""

from PySide6.QtCore import QObject, QTimer, Signal

from unbraid.editor_link.messages import (
    Changed,
    ChoosePreset,
    EnrolVoices,
    Frames,
    Health,
    Hosted,
    Refused,
)
from unbraid.editor_link.panel_link import PanelLink
from unbraid.files.models import save_model
from unbraid.project.choices import Description
from unbraid.tracks.tracks import voice_names
from unbraid.ui.kit.units import counted
from unbraid.ui.panels.live import LiveView
from unbraid.ui.state.document import Document

_POLL_MS = 30


class Hosting(QObject):
    ended = Signal()

    def __init__(self, link: PanelLink, document: Document, live: LiveView | None) -> None:
        """`live` is None where no audio runs through the processor."""
        super().__init__(document)
        self._link, self._document, self._live = link, document, live
        self._settings = document.pitch if link.hosted.kind == "pitch" else document.stems
        self._settings.hosted = True
        self._awaited: Description | None = None  # a preset that the host was asked to load
        self._adopt(link.hosted)
        self._settings.edited.connect(link.set_values)
        self._settings.chosen.connect(self._send_preset)
        document.voices_changed.connect(self._send_voices)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._timer.start()

    def close(self) -> None:
        self._timer.stop()
        self._link.close()

    def _poll(self) -> None:
        for update in self._link.poll():
            latest = self._link.hosted  # anything older would be sent back as the user's change
            match update:
                case Hosted():
                    self._adopt(latest)
                case Changed():
                    self._settings.set_values(dict(latest.values))
                case Frames(contours) if self._live:
                    self._live.add(contours.f0_hz)
                case Health(blocks) if blocks:
                    self._document.noticed.emit(
                        f"The plugin was late for {counted(blocks, 'block')}."
                    )
                case Refused(reason):
                    self._awaited = None
                    self._document.failed.emit("The plugin refused this change", reason)
        if self._link.closed:
            self._timer.stop()
            self.ended.emit()

    def _adopt(self, hosted: Hosted) -> None:
        awaited, self._awaited = self._awaited, None
        parameters = {parameter.name: parameter for parameter in hosted.parameters}
        summary = awaited.summary if awaited else ""
        details = parameters, dict(hosted.values), hosted.tracked, hosted.stems
        self._settings.adopt(Description(hosted.preset, summary, *details, hosted.finds_speakers))
        if awaited and awaited.preset == hosted.preset:  # saved corrections bring values too
            self._settings.set_values(awaited.values)
        if self._live:
            self._live.follow_host(voice_names(hosted.voices, hosted.tracked))

    def _send_preset(self) -> None:
        if not (now := self._settings.now):
            self._adopt(self._link.hosted)
        elif now.preset == self._link.hosted.preset:
            self._link.set_values(now.values)
        else:
            self._awaited = now
            self._link.send(ChoosePreset(now.preset))

    def _send_voices(self) -> None:
        voices = self._document.edits.voices[: self._link.hosted.tracked]
        paths = [self._document.folder / f"voice{k + 1}.npz" for k in range(len(voices))]
        for voice, path in zip(voices, paths, strict=True):
            save_model(voice, path)
        self._link.send(EnrolVoices(tuple(map(str, paths))))
