"""What the timeline shows of the document: waveform, contours over spectrogram, piano roll."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, QTimer

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.ui.kit.units import key_of
from unbraid.ui.state.document import Document
from unbraid.ui.timeline import drawing
from unbraid.ui.timeline.drawing import Canvas
from unbraid.ui.timeline.row import HertzAxis, KeyAxis, Row
from unbraid.ui.work import views
from unbraid.ui.work.analysis import PEAK_SAMPLES

_FEWEST_KEYS = 22
_LOWEST_TOP_LEVEL = 100  # −70 dBFS, so that silence is not stretched into a picture


class Rows(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.wave = Row("dBFS", pg.AxisItem("left"), self._draw_wave)
        self.pitch = Row("Pitch (Hz)", HertzAxis(), self._draw_pitch)
        self.roll = Row("MIDI note", KeyAxis(), self._draw_roll, "Time (min:s)")
        self.pitch.view.setLimits(yMin=key_of(45), yMax=key_of(3600), minYRange=6)
        self.roll.view.setLimits(yMin=12, yMax=108, minYRange=6)
        self.pitch.view.zooms_vertically = self.roll.view.zooms_vertically = True
        self._document, self._top_level = document, _LOWEST_TOP_LEVEL
        self._detail: views.Spectrogram | None = None
        self._fitted: tuple[object, object] = None, None  # the spectrogram and the notes
        self._resting = QTimer(self, singleShot=True, interval=120)
        self._resting.timeout.connect(self._sharpen)
        self.pitch.view.sigXRangeChanged.connect(lambda: self._resting.start())
        document.opened.connect(self._forget)
        document.changed.connect(self._refresh)

    @property
    def busy(self) -> bool:
        return self._resting.isActive()

    def fit(self) -> None:
        self.pitch.view.zoomed_vertically = self.roll.view.zoomed_vertically = False
        self._fit_keys()

    def _forget(self) -> None:
        self._document.quick.cancel("spectrogram")
        self._detail = None
        self.pitch.redraw()

    def _refresh(self) -> None:
        picture, notes = self._document.analyser.spectrogram, self._document.notes
        if picture is not self._fitted[0]:
            self._fit_levels(picture)
        if notes is not self._fitted[1]:
            self._fit_keys()
        self._fitted = picture, notes
        for lane in (self.wave, self.pitch, self.roll):
            lane.redraw()

    def _fit_levels(self, picture: views.Spectrogram | None) -> None:
        top = int(picture.levels.max(initial=0)) if picture else 0
        self._top_level = max(top, _LOWEST_TOP_LEVEL)
        loudest = max(float(self._document.peaks.max(initial=0)), 1e-3)
        self.wave.view.setYRange(-1.1 * loudest, 1.1 * loudest)
        mark_db = -6 * np.ceil(-20 * np.log10(0.8 * loudest) / 6) + 0.0
        ticks = [
            (side * 10 ** (mark_db / 20), f"{mark_db:.0f}".replace("-", "−")) for side in (1, -1)
        ]
        self.wave.plot.getAxis("left").setTicks([ticks])
        self._resting.start()

    def _fit_keys(self) -> None:
        """Show all the notes but the strays."""
        keys = self._document.notes["key"]
        low, high = np.percentile(keys, (1, 99)) if len(keys) else (43, 64)
        margin = max((_FEWEST_KEYS - (high - low)) / 2, 2.5)
        if not self.roll.view.zoomed_vertically:
            self.roll.view.setYRange(low - margin, high + margin)
        if not self.pitch.view.zoomed_vertically:
            self.pitch.view.setYRange(min(key_of(60), low - 2), max(key_of(900), high + 12))

    def _sharpen(self) -> None:
        """Ask for a finer spectrogram where the picture of the whole has too few columns."""
        cache, whole = self._document.cache, self._document.analyser.spectrogram
        if not (cache and whole):
            return
        start_s, end_s = self.pitch.view.viewRange()[0]
        enough_s = 1.5 * max((end_s - start_s) / max(self.pitch.view.width(), 1), 1 / FRAME_RATE)
        for picture in (whole, self._detail or whole):
            covers = picture.start_s <= start_s and picture.end_s + 0.1 > min(end_s, whole.end_s)
            if covers and picture.column_s <= enough_s:
                return
        margin_s = min(end_s - start_s, 30) / 2
        span = max(start_s - margin_s, 0), end_s + margin_s
        self._document.quick.start(
            "spectrogram", views.spectrogram, cache, *span, on_news=self._show_detail
        )

    def _show_detail(self, picture: views.Spectrogram) -> None:
        self._detail = picture
        self.pitch.redraw()

    def _draw_wave(self, canvas: Canvas) -> None:
        document = self._document
        if not (cache := document.cache):
            return
        peaks, start, step = document.peaks, 0, PEAK_SAMPLES
        if (canvas.end_s - canvas.start_s) * cache.rate < step * canvas.width:
            start, step = max(int(canvas.start_s * cache.rate), 0), 1
            peaks = np.abs(cache.read_audio(start, int(canvas.end_s * cache.rate) + 1), order="C")
            peaks = peaks.max(0)
        drawing.waveform(canvas, peaks, start / cache.rate, step / cache.rate, document.f0_hz)
        drawing.corrections(canvas, cache.corrections)

    def _draw_pitch(self, canvas: Canvas) -> None:
        whole, detail = self._document.analyser.spectrogram, self._detail
        if whole:
            drawing.spectrogram(canvas, whole, self._top_level)
        if detail and detail.end_s - detail.start_s > (canvas.end_s - canvas.start_s) / 2:
            top = max(int(detail.levels.max(initial=0)), self._top_level)
            drawing.spectrogram(canvas, detail, top)
        drawing.contours(canvas, self._document.f0_hz)

    def _draw_roll(self, canvas: Canvas) -> None:
        drawing.key_rows(canvas)
        drawing.notes(canvas, self._document.notes)
