"""The waveform, coloured by who is speaking, with corrections along its top."""

import numpy as np
import pyqtgraph as pg

from unbraid.project.corrections import NoteEdit, text_of
from unbraid.ui.state.document import Document
from unbraid.ui.state.selection import frames_of
from unbraid.ui.timeline import drawing
from unbraid.ui.timeline.drawing import Canvas
from unbraid.ui.timeline.row import Row
from unbraid.ui.work.analysis import PEAK_SAMPLES

_CLOSE_S = 1.0  # a view that is no wider shows signed samples, scaled to the loudest in sight


class WaveRow(Row):
    def __init__(self, document: Document) -> None:
        super().__init__("", pg.AxisItem("left"), self._draw)
        self._document, self._loudest = document, 0.0
        self.view.sigXRangeChanged.connect(self.fit)

    def refresh(self) -> None:
        self.fit()
        self.redraw()

    def fit(self) -> None:
        peaks, cache = self._document.results.peaks, self._document.cache
        start_s, end_s = self.view.viewRange()[0]
        if cache and end_s - start_s <= _CLOSE_S:
            first, last = (int(max(t, 0) * cache.rate / PEAK_SAMPLES) for t in (start_s, end_s))
            peaks = peaks[first : last + 1]
        if (loudest := max(float(peaks.max(initial=0)), 1e-3)) == self._loudest:
            return
        self._loudest = loudest
        self.view.setYRange(-1.1 * loudest, 1.1 * loudest)
        mark_db = -6 * np.ceil(-20 * np.log10(0.7 * loudest) / 6) + 0.0
        mark = 10 ** (mark_db / 20), f"{mark_db:.0f} dB".replace("-", "−")
        self.plot.getAxis("left").setTicks([[mark]])

    def _draw(self, canvas: Canvas) -> None:
        document, width_s = self._document, canvas.end_s - canvas.start_s
        if not (cache := document.cache):
            return
        if document.has_turns:
            speaking = drawing.talking(canvas, document.diarisation.turns)
        else:
            speaking = drawing.voiced(canvas, document.results.f0_hz)
        if width_s * cache.rate >= PEAK_SAMPLES * canvas.width and width_s > _CLOSE_S:
            heights = drawing.heights(canvas, document.results.peaks, 0, PEAK_SAMPLES / cache.rate)
            drawing.waveform(canvas, -heights, heights, speaking)
        else:
            start = max(int(canvas.start_s * cache.rate), 0)
            audio = cache.read_audio(start, int(canvas.end_s * cache.rate) + 2)
            loudest = audio[np.abs(audio).sum(1).argmax()]  # a mean could cancel
            ends = drawing.extremes(canvas, loudest, start / cache.rate, cache.rate)
            drawing.waveform(canvas, *ends, speaking)
        made = (each for each in cache.corrections if not isinstance(each, NoteEdit))
        bands = [(c.start, c.stop, text_of(c, cache.voice_names)) for c in made]
        for edit in document.mix.edits:
            frames = frames_of(edit.start_s, edit.end_s)
            bands.append((frames.start, frames.stop, text_of(edit, document.diarisation.names)))
        drawing.bands(canvas, bands)
