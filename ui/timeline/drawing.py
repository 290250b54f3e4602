"""How each kind of data is drawn. However long the recording, the work is bounded by the pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.dsp.stream.overview import ROWS_HZ
from unbraid.ui.kit.theme import Theme, translucent
from unbraid.ui.kit.units import key_of
from unbraid.ui.work.corrections import Correction
from unbraid.ui.work.views import DB_PER_LEVEL, Notes, Spectrogram

BLACK_KEYS = (1, 3, 6, 8, 10)
_RANGE_DB = 58
_MOST_LINE_FRAMES = 3600  # more are drawn as dots
_MOST_DOTS = 40_000
_MOST_SHAPED_NOTES = 700  # more are drawn as pixels
_THINNEST_NOTE = 5  # pixels
_LEAP = 3  # semitones in one frame; a line is not drawn across more
_TURN_FRAMES = 12  # a voice colours the waveform this far around its voiced frames


@dataclass(frozen=True)
class Canvas:
    """A lane's pixels, and the times and values that they span."""

    painter: QPainter
    theme: Theme
    width: float
    height: float
    start_s: float
    end_s: float
    low: float
    high: float

    def x(self, time_s: Any) -> Any:
        return (time_s - self.start_s) * self.width / (self.end_s - self.start_s)

    def y(self, value: Any) -> Any:
        return (self.high - value) * self.height / (self.high - self.low)

    def box(self, start_s: float, end_s: float, low: float, high: float) -> QRectF:
        left, top = self.x(start_s), self.y(high)
        return QRectF(left, top, self.x(end_s) - left, self.y(low) - top)

    def paint(
        self, inks: NDArray[Any], colours: Sequence[str], where: QRectF | None = None
    ) -> None:
        """Stretch (rows, columns) over the lane. Ink 0 is clear, and ink 1 is the first colour."""
        table = [0, *(QColor(colour).rgba() for colour in colours)]
        whole = QRectF(0, 0, self.width, self.height)
        self.painter.drawImage(whole if where is None else where, _image(inks, table))


def spectrogram(canvas: Canvas, picture: Spectrogram, top_level: int) -> None:
    first = max(int((canvas.start_s - picture.start_s) / picture.column_s) - 1, 0)
    last = max(int((canvas.end_s - picture.start_s) / picture.column_s) + 2, 0)
    levels = picture.levels[::-1, first:last]
    if not levels.size:
        return
    shares = np.clip(1 + (np.arange(256) - top_level) * DB_PER_LEVEL / _RANGE_DB, 0, 1) ** 2.2
    quiet, loud = (np.array(QColor(c).getRgb())[:3] for c in (canvas.theme.plot, canvas.theme.ink))
    shades = quiet + np.outer(shares, loud - quiet)
    table = (shades.astype(np.int64) @ (1 << 16, 1 << 8, 1) + (255 << 24)).tolist()
    start_s = picture.start_s + first * picture.column_s
    end_s = start_s + levels.shape[1] * picture.column_s
    canvas.painter.save()
    canvas.painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    where = canvas.box(start_s, end_s, key_of(ROWS_HZ[0]), key_of(ROWS_HZ[-1]))
    canvas.painter.drawImage(where, _image(levels, table))
    canvas.painter.restore()


def waveform(canvas: Canvas, peaks: Floats, start_s: float, peak_s: float, f0_hz: Floats) -> None:
    """Coloured by who is speaking. When both are, voice 1 has the upper half."""
    ratio = canvas.painter.device().devicePixelRatioF()
    columns, rows = int(canvas.width * ratio), int(canvas.height * ratio)
    edges_s = np.linspace(canvas.start_s, canvas.end_s, columns + 1)
    heights = _highest(peaks, (edges_s - start_s) / peak_s)
    inks = np.ones((2, columns), np.uint8)
    for half, order in zip(inks, ((1, 0), (0, 1)), strict=True):
        for voice in (voice for voice in order if voice < f0_hz.shape[1]):
            near = edges_s * FRAME_RATE + np.array([[-_TURN_FRAMES], [_TURN_FRAMES]])
            first, last = np.clip(near, 0, len(f0_hz)).astype(int)
            voiced = np.r_[0, np.cumsum(f0_hz[first[0] : last[-1], voice] > 0, dtype=np.int32)]
            count = voiced[last[1:] - first[0]] - voiced[first[:-1] - first[0]]
            half[count > 0.1 * (last[1:] - first[:-1])] = 2 + voice
    values = np.linspace(canvas.high, canvas.low, rows, dtype=np.float32)[:, None]
    inside = np.abs(values) <= np.maximum(heights, canvas.high / max(rows - 2, 1))
    shown = inks[(values[:, 0] < 0).astype(int)] * inside
    canvas.paint(shown, (canvas.theme.faint, *canvas.theme.voices))


def contours(canvas: Canvas, f0_hz: Floats, start_s: float = 0) -> None:
    first = max(int((canvas.start_s - start_s) * FRAME_RATE), 0)
    part = f0_hz[first : max(int((canvas.end_s - start_s) * FRAME_RATE) + 2, 0)]
    step = len(part) // _MOST_DOTS + 1
    xs = canvas.x(start_s + np.arange(first, first + len(part), step) / FRAME_RATE)
    keys = semitones(part[::step])
    if (canvas.end_s - canvas.start_s) * FRAME_RATE > _MOST_LINE_FRAMES:
        _dots(canvas, xs, keys)
        return
    for key, colour in zip(keys.T, canvas.theme.voices, strict=False):
        joined = (key[:-1] > 0) & (np.abs(np.diff(key)) < _LEAP)
        points = np.column_stack([xs, canvas.y(key)])
        lines = [QLineF(*ends) for ends in np.hstack([points[:-1], points[1:]])[joined].tolist()]
        pen = pg.mkPen(colour, width=2.4, cosmetic=False)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        canvas.painter.setPen(pen)
        canvas.painter.drawLines(lines)


def key_rows(canvas: Canvas) -> None:
    shade, line = translucent(canvas.theme.muted, 0.07), QColor(canvas.theme.border)
    for key in range(int(canvas.low), int(canvas.high) + 2):
        row = canvas.box(canvas.start_s, canvas.end_s, key - 0.5, key + 0.5)
        if key % 12 in BLACK_KEYS:
            canvas.painter.fillRect(row, shade)
        elif key % 12 == 0:
            canvas.painter.fillRect(QRectF(0, round(row.bottom()), canvas.width, 1), line)


def notes(canvas: Canvas, table: Notes) -> None:
    """The louder a note, the more solid."""
    table = table[(table["end_s"] > canvas.start_s) & (table["start_s"] < canvas.end_s)]
    if len(table) > _MOST_SHAPED_NOTES:
        _note_pixels(canvas, table)
        return
    canvas.painter.setPen(QPen(QColor(canvas.theme.plot), 0.6))
    for voice, start_s, end_s, key, velocity in table.tolist():
        box = canvas.box(start_s, end_s, key - 0.5, key + 0.5)
        spare = max(_THINNEST_NOTE - box.height(), 0) / 2
        box.adjust(0, -spare, max(2 - box.width(), 0), spare)
        solid = min(0.5 + velocity / 180, 1)
        canvas.painter.setBrush(translucent(canvas.theme.voices[voice], solid))
        canvas.painter.drawRoundedRect(box, 2, 2)


def corrections(canvas: Canvas, made: Sequence[Correction]) -> None:
    """A labelled band along the top."""
    painter, theme = canvas.painter, canvas.theme
    for each in made:
        left, right = canvas.x(each.start / FRAME_RATE), canvas.x(each.stop / FRAME_RATE)
        if right < 0 or left > canvas.width:
            continue
        left, right = max(left, 0), min(right, canvas.width)
        band = QRectF(left, 0, max(right - left, 2), painter.fontMetrics().height() + 2)
        painter.fillRect(band, QColor(theme.hover))
        painter.fillRect(QRectF(left, 0, band.width(), 2), QColor(theme.accent))
        text = "Swapped" if each.silenced is None else f"Voice {each.silenced + 1} silenced"
        if painter.fontMetrics().horizontalAdvance(text) + 6 < band.width():
            painter.setPen(QColor(theme.text))
            painter.drawText(band.adjusted(0, 2, 0, 0), Qt.AlignmentFlag.AlignCenter, text)


def _highest(values: Floats, edges: NDArray[Any]) -> Floats:
    """The highest of `values` between each two `edges`; 0 outside them."""
    starts = np.floor(edges).astype(int)
    inside = (starts[:-1] >= 0) & (starts[:-1] < len(values))
    highest = np.zeros(len(inside), np.float32)
    if inside.any():
        highest[inside] = np.maximum.reduceat(values[: starts[-1] + 1], starts[:-1][inside])
    return highest


def _dots(canvas: Canvas, xs: NDArray[Any], keys: Floats) -> None:
    inks = np.zeros((int(canvas.height), int(canvas.width)), np.uint8)
    columns = np.broadcast_to(xs.astype(int)[:, None], keys.shape)
    voices = np.broadcast_to(np.arange(1, keys.shape[1] + 1), keys.shape)
    rows = canvas.y(keys).astype(int)
    seen = (rows > 0) & (rows < len(inks)) & (columns >= 0) & (columns < inks.shape[1])
    for up in (0, 1):
        inks[rows[seen] - up, columns[seen]] = voices[seen]
    canvas.paint(inks, canvas.theme.voices)


def _note_pixels(canvas: Canvas, table: Notes) -> None:
    width = int(canvas.width)
    first, last = (
        np.clip(canvas.x(table[end]), 0, width - 1).astype(int) for end in ("start_s", "end_s")
    )
    lengths = last - first + 1
    columns = np.arange(lengths.sum()) + np.repeat(first - np.cumsum(lengths) + lengths, lengths)
    inks = np.zeros((128, width), np.uint8)
    inks[np.repeat(127 - table["key"], lengths), columns] = np.repeat(table["voice"] + 1, lengths)
    canvas.paint(inks, canvas.theme.voices, canvas.box(canvas.start_s, canvas.end_s, -0.5, 127.5))


def _image(indices: NDArray[Any], table: list[int]) -> QImage:
    rows = np.ascontiguousarray(indices, np.uint8)
    height, width = rows.shape
    image = QImage(rows.data, width, height, width, QImage.Format.Format_Indexed8)
    image.setColorTable(table)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
