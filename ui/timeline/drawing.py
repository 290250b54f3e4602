"""How each kind of data is drawn. However long the recording, the work is bounded by the pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.dsp.speakers.model import MOST_SPEAKERS, Doubt, Turn
from unbraid.dsp.stream.overview import ROWS_HZ
from unbraid.project.notes import NoteTable
from unbraid.ui.kit.theme import Theme, translucent
from unbraid.ui.kit.units import key_name, key_of
from unbraid.ui.state.pitch_editing import LEAP
from unbraid.ui.work.spectrograms import DB_PER_LEVEL, Spectrogram
from unbraid.ui.work.views import Candidates

BLACK_KEYS = (1, 3, 6, 8, 10)
_RANGE_DB = 58
_MOST_LINE_FRAMES = 3600  # more are drawn as dots
_MOST_DOTS = 40_000
_MOST_SHAPED_NOTES = 700  # more are drawn as pixels
_THINNEST_NOTE = 5  # pixels
_MOST_SHAPED_TURNS = 400
_WIDEST_WITH_BADGES_S = 400
_POINT_PIXELS = 9  # frames that lie this far apart are marked
_TURN_FRAMES = 12  # a voice colours the waveform this far around its voiced frames


@dataclass(frozen=True)
class Canvas:
    """A row's pixels, and the times and values that they span."""

    painter: QPainter
    theme: Theme
    width: float
    height: float
    start_s: float
    end_s: float
    low: float
    high: float

    @property
    def edges_s(self) -> Doubles:
        """The times between the columns of the screen's pixels, with both ends."""
        columns = int(self.width * self.painter.device().devicePixelRatioF())
        return np.linspace(self.start_s, self.end_s, columns + 1)

    @property
    def values(self) -> Floats:
        """(rows, 1): the value at each row of the screen's pixels."""
        rows = int(self.height * self.painter.device().devicePixelRatioF())
        return np.linspace(self.high, self.low, rows, dtype=np.float32)[:, None]

    def x(self, time_s: Any) -> Any:
        return (time_s - self.start_s) * self.width / (self.end_s - self.start_s)

    def y(self, value: Any) -> Any:
        return (self.high - value) * self.height / (self.high - self.low)

    def box(self, start_s: float, end_s: float, low: float, high: float) -> QRectF:
        left, top = self.x(start_s), self.y(high)
        return QRectF(left, top, self.x(end_s) - left, self.y(low) - top)

    def paint(
        self, inks: NDArray[Any], colours: Sequence[str | QColor], where: QRectF | None = None
    ) -> None:
        """Stretch (rows, columns) over the row. Ink 0 is clear, and ink 1 is the first colour."""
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


def heights(canvas: Canvas, peaks: Floats, start_s: float, peak_s: float) -> Floats:
    """The highest of `peaks` in each column, as a share of full scale."""
    return _highest(peaks, (canvas.edges_s - start_s) / peak_s)


def extremes(canvas: Canvas, samples: Floats, start_s: float, rate: int) -> tuple[Floats, Floats]:
    """The lowest and highest value in each column, of a line through the samples."""
    places = (canvas.edges_s - start_s) * rate
    line = np.interp(places, np.arange(len(samples) + 1), np.r_[samples, 0]).astype(np.float32)
    low, high = np.minimum(line[:-1], line[1:]), np.maximum(line[:-1], line[1:])
    if places[1] - places[0] > 2:
        low = np.minimum(low, -_highest(-samples, places))
        high = np.maximum(high, _highest(samples, places))
    return low, high


def voiced(canvas: Canvas, f0_hz: Floats) -> NDArray[np.bool_]:
    """(speakers, columns): where a voice has pitch, or had it a moment away."""
    near = canvas.edges_s * FRAME_RATE + np.array([[-_TURN_FRAMES], [_TURN_FRAMES]])
    step = int((canvas.end_s - canvas.start_s) * FRAME_RATE) // _MOST_DOTS + 1
    near, f0_hz = near / step, f0_hz[::step]
    first, last = np.clip(near, 0, len(f0_hz)).astype(int)
    counts = np.zeros((last[-1] - first[0] + 1, f0_hz.shape[1]), np.int32)
    np.cumsum(f0_hz[first[0] : last[-1]] > 0, axis=0, out=counts[1:])
    within = counts[last[1:] - first[0]] - counts[first[:-1] - first[0]]
    return np.asarray(0.1 * (last[1:] - first[:-1]) < within.T)


def talking(canvas: Canvas, turns: Sequence[Turn]) -> NDArray[np.bool_]:
    """(speakers, columns): where a speaker has a turn."""
    numbers = np.fromiter(chain.from_iterable(turns), float)  # np.array takes five times as long
    edges_s, table = canvas.edges_s, numbers.reshape(-1, len(Turn._fields))
    first, stop = np.searchsorted((edges_s[:-1] + edges_s[1:]) / 2, table[:, 1:3].T)
    changes = np.zeros((MOST_SPEAKERS, len(edges_s)), np.int32)
    np.add.at(changes, (table[:, 0].astype(int), first), 1)
    np.add.at(changes, (table[:, 0].astype(int), stop), -1)
    return np.asarray(changes.cumsum(1)[:, :-1] > 0)


def waveform(canvas: Canvas, low: Floats, high: Floats, speaking: NDArray[np.bool_]) -> None:
    """Coloured by who is speaking. Of several at once, the first has the upper half."""
    values = canvas.values
    first, last = speaking.argmax(0), len(speaking) - 1 - speaking[::-1].argmax(0)
    inks = np.where(speaking.any(0), 2 + np.stack([first, last]), 1).astype(np.uint8)
    spare = 0.75 * (canvas.high - canvas.low) / canvas.height
    inside = (values >= low - spare) & (values <= high + spare)
    shown = inks[(values[:, 0] < 0).astype(int)] * inside
    canvas.paint(shown, (canvas.theme.faint, *canvas.theme.voices))


def strips(canvas: Canvas, turns: Sequence[Turn], speakers: Sequence[int], sizes: Floats) -> None:
    """Each turn is a block. The last strip is the background's.

    `sizes` is (strips, columns), of their stems. A single row is shared out by the turns.
    """
    theme, painter = canvas.theme, canvas.painter
    seen = [t for t in turns if t.end_s > canvas.start_s and t.start_s < canvas.end_s]
    speaking = talking(canvas, seen)
    speaking = np.vstack([speaking[list(speakers)], ~speaking.any(0)])
    depth, count = -canvas.values, len(speaking)
    sizes = sizes if len(sizes) > 1 else sizes * speaking
    reach = (
        0.7 * (sizes / max(sizes.max(initial=0), 1e-3)) ** 0.6 + speaking * count / canvas.height
    )
    place = np.clip(depth[:, 0].astype(int), 0, count - 1)
    away = 2 * np.abs(depth - place[:, None] - 0.5)  # 0 in the middle of a strip, 1 at its edge
    in_block = speaking[place] & (away < 1 - 8 * count / canvas.height)
    in_wave = away < reach.astype(np.float32)[place]
    inks = (2 * place[:, None].astype(np.uint8) + 1 + in_wave) * (in_block | in_wave)
    colours = [c for speaker in speakers for c in _block_and_wave(theme.voices[speaker])]
    canvas.paint(inks, [*colours, QColor(0, 0, 0, 0), QColor(theme.muted)])
    for k in range(1, count):
        painter.fillRect(QRectF(0, round(canvas.y(-k)), canvas.width, 1), QColor(theme.border))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for turn in seen if len(seen) < _MOST_SHAPED_TURNS else ():
        box = _in_strip(canvas, turn.start_s, turn.end_s, speakers.index(turn.speaker))
        if box.width() > 5:
            painter.setPen(QPen(translucent(theme.voices[turn.speaker], 0.55), 1))
            painter.drawRoundedRect(box, 2, 2)


def doubts(canvas: Canvas, found: Sequence[Doubt], speakers: Sequence[int]) -> None:
    """Each is hatched, with a question mark, in the strip that has its sound now."""
    painter, theme, places = canvas.painter, canvas.theme, (*speakers, None)
    for doubt in (d for d in found if d.end_s > canvas.start_s and d.start_s < canvas.end_s):
        box = _in_strip(canvas, doubt.start_s, doubt.end_s, places.index(doubt.speaker))
        painter.fillRect(box, QBrush(translucent(theme.text, 0.4), Qt.BrushStyle.BDiagPattern))
        if canvas.end_s - canvas.start_s > _WIDEST_WITH_BADGES_S:
            painter.fillRect(QRectF(box.center().x() - 1, box.top() - 2, 2, 5), QColor(theme.text))
            continue
        badge = QRectF(box.center().x() - 6, box.top() - 1, 12, 14)
        painter.setPen(QColor(theme.plot))
        painter.setBrush(QColor(theme.text))
        painter.drawRoundedRect(badge, 3, 3)
        painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, "?")


def veil(canvas: Canvas, box: QRectF, text: str) -> None:
    """Over sound that is turned down or taken out, with its text if that fits."""
    painter, box = canvas.painter, _clipped(canvas, box)
    if not box.width():
        return
    painter.fillRect(box, translucent(canvas.theme.plot, 0.7))
    painter.fillRect(box, translucent(canvas.theme.muted, 0.12))  # so that it shows over silence
    painter.fillRect(
        QRectF(box.left(), box.bottom() - 3, max(box.width(), 2), 2), QColor(canvas.theme.accent)
    )
    if painter.fontMetrics().horizontalAdvance(text) + 2 < box.width():
        painter.setPen(QColor(canvas.theme.text))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def outline(canvas: Canvas, box: QRectF, inset: float) -> None:
    canvas.painter.setPen(QPen(QColor(canvas.theme.text), 1.5))
    canvas.painter.setBrush(translucent(canvas.theme.text, 0.08))
    canvas.painter.drawRoundedRect(_clipped(canvas, box).adjusted(0, inset, 0, -inset), 3, 3)


def message(canvas: Canvas, text: str) -> None:
    canvas.painter.setPen(QColor(canvas.theme.muted))
    whole = QRectF(0, 0, canvas.width, canvas.height)
    canvas.painter.drawText(whole, Qt.AlignmentFlag.AlignCenter, text)


def contours(canvas: Canvas, f0_hz: Floats, start_s: float = 0) -> None:
    first = max(int((canvas.start_s - start_s) * FRAME_RATE), 0)
    part = f0_hz[first : max(int((canvas.end_s - start_s) * FRAME_RATE) + 2, 0)]
    step = len(part) // _MOST_DOTS + 1
    xs = canvas.x(start_s + np.arange(first, first + len(part), step) / FRAME_RATE)
    if (canvas.end_s - canvas.start_s) * FRAME_RATE > _MOST_LINE_FRAMES:
        _dots(canvas, xs, part[::step])
        return
    for key, colour in zip(semitones(part).T, canvas.theme.voices, strict=False):
        joined = (key[:-1] > 0) & (np.abs(np.diff(key)) < LEAP)
        points = np.column_stack([xs, canvas.y(key)])
        lines = [QLineF(*ends) for ends in np.hstack([points[:-1], points[1:]])[joined].tolist()]
        canvas.painter.setPen(_round_pen(QColor(colour), 2.4))
        canvas.painter.drawLines(lines)
        if canvas.x(canvas.start_s + 1 / FRAME_RATE) > _POINT_PIXELS:
            _points(canvas, points[key > 0], QColor(colour), 7)


def candidates(canvas: Canvas, found: Candidates) -> None:
    """The stronger a candidate, the larger its dot."""
    xs = np.broadcast_to(canvas.x(np.array(found.frames) / FRAME_RATE)[:, None], found.f0_hz.shape)
    points = np.stack([xs, canvas.y(semitones(found.f0_hz))], axis=2)
    seen = (found.f0_hz > 0) & (xs >= 0) & (xs <= canvas.width)
    largest = np.clip(canvas.x(canvas.start_s + 1 / FRAME_RATE), 3, 7)
    ranks = np.digitize(found.salience, (0.003, 0.1))
    for rank, (share, opacity) in enumerate(((0.55, 0.55), (0.8, 0.85), (1, 1))):
        colour = translucent(canvas.theme.accent, opacity)
        _points(canvas, points[seen & (ranks == rank)], colour, share * largest)


def key_rows(canvas: Canvas) -> None:
    shade, line = translucent(canvas.theme.muted, 0.07), QColor(canvas.theme.border)
    for key in range(int(canvas.low), int(canvas.high) + 2):
        row = canvas.box(canvas.start_s, canvas.end_s, key - 0.5, key + 0.5)
        if key % 12 in BLACK_KEYS:
            canvas.painter.fillRect(row, shade)
        elif key % 12 == 0:
            canvas.painter.fillRect(QRectF(0, round(row.bottom()), canvas.width, 1), line)


def notes(canvas: Canvas, table: NoteTable, selected: bool = False) -> None:
    """The louder a note, the more solid."""
    painter, theme = canvas.painter, canvas.theme
    table = table[(table["end_s"] > canvas.start_s) & (table["start_s"] < canvas.end_s)]
    if len(table) > _MOST_SHAPED_NOTES:
        _note_pixels(canvas, table, [theme.text] * MOST_SPEAKERS if selected else theme.voices)
        return
    font = painter.font()
    font.setPixelSize(10)
    painter.setFont(font)
    metrics = painter.fontMetrics()
    for speaker, start_s, end_s, key, velocity, *_ in table.tolist():
        box = _clipped(canvas, canvas.box(start_s, end_s, key - 0.5, key + 0.5))
        spare = max(_THINNEST_NOTE - box.height(), 0) / 2
        box.adjust(0, -spare, max(2 - box.width(), 0), spare)
        solid = translucent(theme.voices[speaker], min(0.55 + velocity / 180, 1))
        painter.setPen(QPen(solid, 2) if selected else QPen(QColor(theme.plot), 1))
        painter.setBrush(QColor(theme.text) if selected else solid)
        painter.drawRoundedRect(box, 2, 2)
        if box.height() > 10 and box.width() > metrics.horizontalAdvance(key_name(key)) + 6:
            painter.setPen(QColor(theme.plot))
            painter.drawText(
                box.adjusted(4, -2, 0, 2), Qt.AlignmentFlag.AlignVCenter, key_name(key)
            )


def bands(canvas: Canvas, made: Sequence[tuple[int, int, str]]) -> None:
    """Along the top: each from one frame up to another, with its text if that fits."""
    painter, theme = canvas.painter, canvas.theme
    for start, stop, text in made:
        left, right = canvas.x(start / FRAME_RATE), canvas.x(stop / FRAME_RATE)
        if right < 0 or left > canvas.width:
            continue
        left, right = max(left, 0), min(right, canvas.width)
        band = QRectF(left, 0, max(right - left, 2), painter.fontMetrics().height() + 2)
        painter.fillRect(band, QColor(theme.hover))
        painter.fillRect(QRectF(left, 0, band.width(), 2), QColor(theme.accent))
        if painter.fontMetrics().horizontalAdvance(text) + 6 < band.width():
            painter.setPen(QColor(theme.text))
            painter.drawText(band.adjusted(0, 2, 0, 0), Qt.AlignmentFlag.AlignCenter, text)


def _block_and_wave(colour: str) -> tuple[QColor, QColor]:
    return translucent(colour, 0.24), QColor(colour)


def _in_strip(canvas: Canvas, start_s: float, end_s: float, place: int) -> QRectF:
    return _clipped(canvas, canvas.box(start_s, end_s, -place - 1, -place)).adjusted(0, 4, 0, -4)


def _clipped(canvas: Canvas, box: QRectF) -> QRectF:
    """The box, cut off just outside the row, since Qt is slow to clip a very wide one."""
    left, right = max(box.left(), -9), min(box.right(), canvas.width + 9)
    return QRectF(left, box.top(), max(right - left, 0), box.height())


def _round_pen(colour: QColor, width: float) -> QPen:
    return QPen(colour, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap)


def _points(canvas: Canvas, points: NDArray[Any], colour: QColor, size: float) -> None:
    canvas.painter.setPen(_round_pen(colour, size))
    canvas.painter.drawPoints([QPointF(x, y) for x, y in points.tolist()])


def _highest(values: Floats, edges: NDArray[Any]) -> Floats:
    """The highest of `values` between each two `edges`; 0 outside them."""
    starts = np.floor(edges).astype(int)
    inside = (starts[:-1] >= 0) & (starts[:-1] < len(values))
    highest = np.zeros(len(inside), np.float32)
    if inside.any():
        highest[inside] = np.maximum.reduceat(values[: starts[-1] + 1], starts[:-1][inside])
    return highest


def _dots(canvas: Canvas, xs: NDArray[Any], f0_hz: Floats) -> None:
    inks = np.zeros((int(canvas.height), int(canvas.width)), np.uint8)
    frames, speakers = np.nonzero(f0_hz > 0)
    rows, columns = canvas.y(semitones(f0_hz[frames, speakers])).astype(int), xs[frames].astype(int)
    seen = (rows > 0) & (rows < len(inks)) & (columns >= 0) & (columns < inks.shape[1])
    for up in (0, 1):
        inks[rows[seen] - up, columns[seen]] = speakers[seen] + 1
    canvas.paint(inks, canvas.theme.voices)


def _note_pixels(canvas: Canvas, table: NoteTable, colours: Sequence[str]) -> None:
    width = int(canvas.width)
    first, last = (
        np.clip(canvas.x(table[end]), 0, width - 1).astype(int) for end in ("start_s", "end_s")
    )
    lengths = last - first + 1
    columns = np.arange(lengths.sum()) + np.repeat(first - np.cumsum(lengths) + lengths, lengths)
    inks = np.zeros((128, width), np.uint8)
    inks[np.repeat(127 - table["key"], lengths), columns] = np.repeat(table["speaker"] + 1, lengths)
    canvas.paint(inks, colours, canvas.box(canvas.start_s, canvas.end_s, -0.5, 127.5))


def _image(indices: NDArray[Any], table: list[int]) -> QImage:
    rows = np.ascontiguousarray(indices, np.uint8)
    height, width = rows.shape
    image = QImage(rows.data, width, height, width, QImage.Format.Format_Indexed8)
    image.setColorTable(table)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
