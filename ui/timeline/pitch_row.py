"""The contours and the tracker's candidates, over the spectrogram."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.ui.kit.units import key_of
from unbraid.ui.state.document import Document
from unbraid.ui.state.pitch_editing import PitchEditing
from unbraid.ui.state.selection import frames_of
from unbraid.ui.timeline import drawing
from unbraid.ui.timeline.axes import HertzAxis
from unbraid.ui.timeline.drawing import Canvas
from unbraid.ui.timeline.row import Row
from unbraid.ui.timeline.tool import Drag, Pointer, Tool
from unbraid.ui.work import spectrograms
from unbraid.ui.work.operation import REPORT
from unbraid.ui.work.spectrograms import CLOSE_S, Spectrogram

_LOWEST_TOP_LEVEL = 100  # −70 dBFS, so that silence is not stretched into a picture
_USUAL_HZ = 120  # a close-up of no pitch takes its window from this
_REACH_PIXELS = 7


class PitchRow(Row, Tool):
    def __init__(self, document: Document, editing: PitchEditing) -> None:
        super().__init__("Pitch (Hz)", HertzAxis(), self._draw)
        self.view.tool, self.view.zooms_vertically = self, True
        self.view.setLimits(yMin=key_of(45), yMax=key_of(3600), minYRange=6)
        self.shows_candidates = False
        self._document, self._editing, self._top_level = document, editing, _LOWEST_TOP_LEVEL
        self._whole: Spectrogram | None = None
        self._detail: Spectrogram | None = None
        editing.candidates_changed.connect(self.redraw)

    def forget(self) -> None:
        self._document.quick.cancel("spectrogram")
        self._detail = None

    def refresh(self) -> None:
        if self._whole is not (whole := self._document.analyser.spectrogram):
            top = int(whole.levels.max(initial=0)) if whole else 0
            self._whole, self._top_level = whole, max(top, _LOWEST_TOP_LEVEL)
        self.fit()
        self.redraw()

    def fit(self) -> None:
        """Show the highest pitch and the octave above it, unless the user has chosen the range."""
        f0_hz = self._document.results.f0_hz
        sample = f0_hz[:: len(f0_hz) // 5000 + 1]
        high_hz = float(np.percentile(sample[sample > 0], 98)) if sample.any() else 0
        if not self.view.zoomed_vertically:
            self.view.setYRange(key_of(55), key_of(900 if high_hz < 450 else 2200))

    def look_closer(self) -> None:
        """Once the view has stopped moving, ask for a finer spectrogram and the candidates."""
        start_s, end_s = self.view.viewRange()[0]
        self._editing.look_at(frames_of(start_s, end_s + 0.01) if self.shows_candidates else None)
        cache, whole = self._document.cache, self._whole
        if not (cache and whole and self.plot.isVisible()):
            return
        pixel_s, close = (end_s - start_s) / max(self.view.width(), 1), end_s - start_s <= CLOSE_S
        enough_s = 2.5 * max(pixel_s, 1e-4) if close else 1.5 * max(pixel_s, 1 / FRAME_RATE)
        for picture in (whole, self._detail or whole):
            ends = picture.end_s + 0.02 > min(end_s, self._document.duration_s)
            if picture.start_s <= start_s and ends and picture.column_s <= enough_s:
                return
        margin_s = min(end_s - start_s, 30) / 4
        span = max(start_s - margin_s, 0), min(end_s + margin_s, len(cache.audio) / cache.rate)
        if span[0] >= span[1]:
            return
        frames = frames_of(*span)
        seen = self._document.results.f0_hz[frames.start : frames.stop + 1]
        show = partial(self._document.quick.start, "spectrogram", on_done=self._show_detail)
        if close:
            pitch_hz = float(np.percentile(seen[seen > 0], 20)) if seen.any() else _USUAL_HZ
            show(spectrograms.close_up, cache, *span, pitch_hz, REPORT)
        else:
            show(spectrograms.part, cache, *span, REPORT)

    def cursor(self, at: Pointer) -> Qt.CursorShape:
        return Qt.CursorShape.PointingHandCursor if self._candidate_at(at) else super().cursor(at)

    def click(self, at: Pointer, double: bool) -> bool:
        if candidate := self._candidate_at(at):
            self._editing.choose(*candidate)
        elif double:
            self._editing.select_stretch(round(at.time_s * FRAME_RATE))
        else:
            reach_s = _REACH_PIXELS * at.pixel_s + 0.01
            frames = frames_of(max(at.time_s - reach_s, 0), at.time_s + reach_s)
            self._editing.pick_speaker(frames, at.value, 2 * _REACH_PIXELS * at.pixel)
        return double or bool(candidate)

    def grab(self, at: Pointer) -> Drag:
        """It selects a range, and the voice that it runs nearest to."""

        def drag(to: Pointer, last: bool) -> None:
            self.view.swept.emit(at.time_s, to.time_s)
            if last and (frames := self._document.selected_frames):
                self._editing.pick_speaker(frames, (at.value + to.value) / 2)

        return drag

    def _candidate_at(self, at: Pointer) -> tuple[int, float] | None:
        reach = _REACH_PIXELS * at.pixel_s, _REACH_PIXELS * at.pixel
        return self._editing.candidate_at(at.time_s, at.value, *reach)

    def _show_detail(self, picture: Spectrogram) -> None:
        self._detail = picture
        self.redraw()

    def _draw(self, canvas: Canvas) -> None:
        if self._whole:
            drawing.spectrogram(canvas, self._whole, self._top_level)
        detail = self._detail
        if detail and detail.end_s - detail.start_s > (canvas.end_s - canvas.start_s) / 2:
            top = max(int(detail.levels.max(initial=0)), self._top_level - 20)
            drawing.spectrogram(canvas, detail, top)
        if found := self._editing.candidates:
            drawing.candidates(canvas, found)
        drawing.contours(canvas, self._document.results.f0_hz)
