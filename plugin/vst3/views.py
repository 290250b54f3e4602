"""A plugin instance's windows: the panel in the host's, and the editor that the panel opens."""

from unbraid.dsp.pitch.model import Contours
from unbraid.editor_link.editor_process import EditorProcess
from unbraid.editor_link.messages import Frames, Health, Hosted, StemPeaks, Take
from unbraid.vst3.playback import Playback
from unbraid.vst3.protocol import Poll


class Views:
    def __init__(self, environment: dict[str, str] | None) -> None:
        self._environment = environment
        self._panel: EditorProcess | None = None
        self._editor: EditorProcess | None = None
        self._opening: int | None = None

    @property
    def open(self) -> list[EditorProcess]:
        return [view for view in (self._panel, self._editor) if view and not view.closed]

    @property
    def notice(self) -> str:
        """Why the host's window is empty, if the panel has failed."""
        if not self._panel or not (status := self._panel.process.returncode):
            return ""
        return (
            f"the panel has stopped, with status {status}: open this window again, or run "
            "`unbraid edit` in a terminal to see why"
        )

    def follow_host(self, poll: Poll | None) -> None:
        """A module that sends no `poll` has no room for the panel, and gets the editor instead."""
        if poll is None:
            if not self._editor:
                self.open_editor()
        elif poll.openings != self._opening:
            if self._panel:
                self._panel.close()
            self._opening = poll.openings
            self._panel = EditorProcess(
                "--panel", str(poll.window), str(poll.scale), env=self._environment
            )

    def open_editor(self) -> None:
        if not self._editor or self._editor.closed:
            self._editor = EditorProcess("--link", env=self._environment)

    def show(self, hosted: Hosted, *states: Health | Take) -> None:
        for view in self.open:
            view.show(hosted)
            for state in states:
                view.show_state(state)

    def show_sound(self, playback: Playback) -> None:
        """Pass on what `playback` has gathered since the last call."""
        if parts := playback.contours:
            frames = Frames(Contours.join(parts, parts[0].f0_hz.shape[1]))
            for view in self.open:
                view.offer(frames)
        if playback.peaks is not None and self._panel:
            self._panel.offer(StemPeaks(tuple(playback.peaks.tolist())))
        playback.contours, playback.peaks = [], None

    def close(self) -> None:
        for view in self.open:
            view.close()
        self._panel = self._editor = self._opening = None
