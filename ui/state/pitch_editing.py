"""The corrections of pitch contours, made from what is selected."""

import numpy as np
from PySide6.QtCore import QObject, Signal

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.project.corrections import SetPitch, Silence, Swap, Transpose, Unvoice
from unbraid.ui.state.document import Document
from unbraid.ui.work import views
from unbraid.ui.work.operation import REPORT

LEAP = 3  # semitones in one frame; a contour that moves by more is broken there

_WIDEST_FRAMES = 20 * FRAME_RATE  # a wider view has no room to show candidates
_LARGEST_STEP = 1.5  # semitones from one frame of a strand of candidates to the next
_LONGEST_GAP = 2  # frames
_SAME = 0.5  # semitones within which a candidate is the contour itself


class PitchEditing(QObject):
    candidates_changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.candidates: views.Candidates | None = None
        self._document, self._selection = document, document.selection
        self._asked: tuple[object, range] = None, range(0)

    def look_at(self, frames: range | None) -> None:
        """Have the candidates of these frames found, or with None let them go."""
        cache, pitch = self._document.cache, self._document.pitch.accepted
        if not (frames and cache and pitch and len(frames) <= _WIDEST_FRAMES):
            self._document.quick.cancel("candidates")
            self._asked = None, range(0)
            self._show(None)
            return
        settings, (known, covered) = (cache.audio, pitch.analysis), self._asked
        decoded = len(cache.audio) * FRAME_RATE // cache.rate + 1 >= frames.stop
        held = settings == known and covered.start <= frames.start and frames.stop <= covered.stop
        if decoded and not held:
            margin = FRAME_RATE // 2
            self._asked = settings, range(frames.start - margin, frames.stop + margin)
            self._document.quick.start(
                "candidates", views.candidates, cache, pitch, frames, REPORT, on_done=self._show
            )

    def pick_speaker(self, frames: range, key: float, reach: float = np.inf) -> None:
        """Select the voice whose contour comes nearest to `key` within these frames."""
        f0_hz = self._document.results.f0_hz[frames.start : frames.stop : len(frames) // 2000 + 1]
        away = np.where(f0_hz > 0, np.abs(semitones(f0_hz) - key), np.inf).min(0, initial=np.inf)
        if away.min(initial=np.inf) < reach:
            self._selection.set_speaker(int(away.argmin()))

    def select_stretch(self, frame: int) -> None:
        """Select the selected voice's contour around this frame, as far as it runs unbroken."""
        first = max(frame - _WIDEST_FRAMES, 0)
        f0_hz = self._document.results.f0_hz[first : frame + _WIDEST_FRAMES]
        keys = semitones(f0_hz[:, self._selection.speaker :][:, :1].ravel())
        stretch = np.cumsum(np.abs(np.diff(keys, prepend=0)) > LEAP)
        if 0 <= frame - first < len(keys) and keys[frame - first] > 0:
            own = first + np.flatnonzero(stretch == stretch[frame - first])
            self._selection.set_span((int(own[0]) / FRAME_RATE, int(own[-1] + 1) / FRAME_RATE))

    def transpose(self, octaves: int) -> None:
        if frames := self._voiced_frames():
            self._document.correct(
                Transpose(frames.start, frames.stop, self._selection.speaker, octaves)
            )

    def unvoice(self) -> None:
        if frames := self._voiced_frames():
            self._document.correct(Unvoice(frames.start, frames.stop, self._selection.speaker))

    def swap(self) -> None:
        if frames := self._document.selected_frames:
            self._document.correct(Swap(frames.start, frames.stop))
            self._say_if_stems_stay()

    def silence(self, speaker: int) -> None:
        if frames := self._document.selected_frames:
            self._document.correct(Silence(frames.start, frames.stop, speaker))
            self._say_if_stems_stay()

    def candidate_at(
        self, time_s: float, key: float, reach_s: float, reach: float
    ) -> tuple[int, float] | None:
        """The frame and key of the nearest candidate within reach, unless a contour has it."""
        if not (found := self.candidates):
            return None
        keys, frames = semitones(found.f0_hz), np.array(found.frames)[:, None]
        away = np.hypot((frames / FRAME_RATE - time_s) / reach_s, (keys - key) / reach)
        row, rank = np.unravel_index(away.argmin(), away.shape)
        frame, nearest = found.frames[row], float(keys[row, rank])
        contours = semitones(self._document.results.f0_hz[frame : frame + 1])
        taken = np.abs(contours - nearest) < _SAME
        return (frame, nearest) if away[row, rank] <= 1 and not taken.any() else None

    def choose_next(self) -> None:
        """At the playhead, take the candidate that is next in strength after the contour's own."""
        frame, speaker = round(self._selection.playhead_s * FRAME_RATE), self._selection.speaker
        now = semitones(self._document.results.f0_hz[frame : frame + 1, speaker : speaker + 1])
        if not ((found := self.candidates) and frame in found.frames and now.size):
            return
        keys = [key for key in semitones(found.f0_hz[frame - found.first]).tolist() if key > 0]
        own = next((k for k, key in enumerate(keys) if abs(key - now.item()) < _SAME), -1)
        if others := keys[own + 1 :] or keys[: max(own, 0)]:
            self.choose(frame, others[0])
        else:
            self._document.noticed.emit("The tracker has no other candidate at the playhead.")

    def choose(self, frame: int, key: float) -> None:
        """Take this candidate and those that continue it.

        Within a selected range they are followed to its ends. Elsewhere they are followed until
        they stop, or meet the contour.
        """
        if not (found := self.candidates):
            return
        selected, speaker = self._document.selected_frames, self._selection.speaker
        if speaker >= self._document.results.f0_hz.shape[1]:
            return
        bounded = selected if selected and frame in selected else None
        first = max(found.first, bounded.start if bounded else 0)
        stop = min(
            found.frames.stop,
            len(self._document.results.f0_hz),
            bounded.stop if bounded else found.frames.stop,
        )
        chosen: dict[int, float] = {}
        for frames in (range(frame, stop), range(frame - 1, first - 1, -1)):
            last, gap = key, 0
            for at in frames:
                offered = found.f0_hz[at - found.first]
                hz = offered[np.abs(semitones(offered) - last).argmin()]
                now = semitones(self._document.results.f0_hz[at])[speaker]
                if abs((step := float(semitones(hz))) - last) > _LARGEST_STEP:
                    gap += 1
                    if gap > _LONGEST_GAP and not bounded:
                        break
                elif abs(step - now) < _SAME and not bounded:
                    break
                else:
                    chosen[at], last, gap = round(float(hz), 2), step, 0
        if chosen:
            span = range(min(chosen), max(chosen) + 1)
            pitches = tuple(chosen.get(at, 0.0) for at in span)
            self._document.correct(SetPitch(span.start, span.stop, speaker, pitches))

    def _voiced_frames(self) -> range | None:
        """The selection. If the selected voice has no pitch in it, one that has is selected."""
        if not (frames := self._document.selected_frames):
            return None
        f0_hz = self._document.results.f0_hz[frames.start : frames.stop]
        voiced = np.array([np.count_nonzero(column) for column in f0_hz.T])
        if not voiced.any():
            self._document.noticed.emit("There is no pitch in the selected range.")
            return None
        if not voiced[self._selection.speaker :][:1].any():
            self._selection.set_speaker(int(voiced.argmax()))
        return frames

    def _say_if_stems_stay(self) -> None:
        if (stems := self._document.stems.now) and not stems.voices:
            self._document.noticed.emit("Corrected the pitch. These stems do not part the voices.")

    def _show(self, candidates: views.Candidates | None) -> None:
        if candidates is not self.candidates:
            self.candidates = candidates
            self.candidates_changed.emit()
