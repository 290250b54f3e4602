"""The icons, as strokes that take any colour and any size."""

from PySide6.QtCore import QByteArray, QRectF, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

_STROKES = {  # on a grid of 24
    "open": "M3 18V6h6l2 2.5h8V11M3 18l3-7h16l-3 7z",
    "play": "M8 5.5v13l10.5-6.5z",
    "pause": "M7.5 6h2v12h-2zM14.5 6h2v12h-2z",
    "start": "M6 6v12M18 6v12l-9-6z",
    "loop": "M4 12v-1q0-4 4-4h11l-3-3M20 12v1q0 4-4 4H5l3 3",
    "undo": "M9 5 4.5 9.5 9 14M5 9.5h9.5a4.7 4.7 0 0 1 0 9.4H10",
    "redo": "M15 5l4.5 4.5L15 14M19 9.5H9.5a4.7 4.7 0 0 0 0 9.4H14",
    "swap": "M3 7h3c6 0 5 10 11 10h4l-3 3M3 17h3c6 0 5-10 11-10h4l-3-3",
    "silence": "M3.5 9.5v5h3.5l5 4v-13l-5 4zM16 9.5l5 5M21 9.5l-5 5",
    "learn": "M6.5 8a3.5 3.5 0 1 0 0-.1M3 20q0-5.5 7-5.5t7 5.5M19 6v6M16 9h6",
    "live": "M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5.5 11a6.5 6.5 0 0 0 13 0M12 18v3",
    "queue": "M9 6.5h11M9 12h11M9 17.5h11M4.5 6.5h.1M4.5 12h.1M4.5 17.5h.1",
    "export": "M12 15V4M8 8l4-4 4 4M5 14v6h14v-6",
    "notes": "M4 16h6M9 8h5M14 12h6",
    "stems": "M4 10v4M8 6v12M12 9v6M16 4v16M20 10v4",
    "next": "M4 12h10M10 7l5 5-5 5M19.5 5v9M19.5 18.5v.1",
    "give": "M4 6h7M13 18h7M7.5 10v4q0 4 3 4M8 15l3 3-3 3",
    "confirm": "M5 12.5l4.5 4.5 9.5-10",
    "teach": "M12 3.5l2 6.5 6.5 2-6.5 2-2 6.5-2-6.5-6.5-2 6.5-2z",
    "speakers": "M6 8.5a3 3 0 1 0 0-.1M2.5 19q0-5 6.5-5t6.5 5"
    "M15.5 5.5q3.5 3 0 6M18 14.5q3.5 1 3.5 4.5",
    "turn_down": "M3 7h4l3 10h4l3-10h4",
    "redact": "M3 12h2M19 12h2M8 8h8v8H8z",
    "beat_one": "M6 4v16M12 9l3-3v12",
    "add_note": "M12 5v14M5 12h14",
    "split": "M3 12h5M16 12h5M12 4v16",
    "join": "M3 12h18M6 8l4 4-4 4M18 8l-4 4 4 4",
    "delete": "M4.5 7h15M9.5 7V4.5h5V7M6.5 7l1 12.5h9l1-12.5",
    "octave_up": "M12 19V5M6.5 10.5 12 5l5.5 5.5",
    "octave_down": "M12 5v14M6.5 13.5 12 19l5.5-5.5",
    "unvoice": "M3 15q4-9 9-3t9-3M5 20 19 4",
    "candidates": "M5 8h.1M10 6h.1M15 7h.1M20 9h.1M5 17h.1M10 15h.1M15 16h.1M20 18h.1",
    "down": "M7 10l5 5 5-5",
    "check": "M5 12.5l5 5 9-11",
    "warning": "M12 4 2.5 20h19zM12 10v4.5M12 17.2v.1",
}
_FILLED = ("play", "pause", "redact")
_WEIGHT, _WEIGHTS = 1.9, {"check": 3.6, "candidates": 3.0}

_STRANDS = (
    "M1.5 9.5C4 9.5 4 14.5 7 14.5S12 6 17 6h5.5",
    "M1.5 14.5C4 14.5 4 9.5 7 9.5S12 18 17 18h5.5",
)


def svg(name: str, colour: str) -> bytes:
    return _document(_path(_STROKES[name], colour, name in _FILLED), _WEIGHTS.get(name, _WEIGHT))


def icon(name: str, colour: str, disabled: str | None = None) -> QIcon:
    return _icon(svg(name, colour), svg(name, disabled or colour))


def logo(colours: tuple[str, ...]) -> QIcon:
    drawing = _document("".join(map(_path, _STRANDS, colours)))
    return _icon(drawing, drawing)


def _icon(normal: bytes, disabled: bytes) -> QIcon:
    drawn = QIcon()
    for mode, drawing in ((QIcon.Mode.Normal, normal), (QIcon.Mode.Disabled, disabled)):
        renderer = QSvgRenderer(QByteArray(drawing))
        for size in (18, 36, 144):
            pixmap = QPixmap(size, size)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                renderer.render(painter, QRectF(pixmap.rect()))
            drawn.addPixmap(pixmap, mode)
    return drawn


def _path(stroke: str, colour: str, filled: bool = False) -> str:
    return f'<path d="{stroke}" stroke="{colour}" fill="{colour if filled else "none"}"/>'


def _document(paths: str, weight: float = _WEIGHT) -> bytes:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><g stroke-width="{weight}" '
        f'stroke-linecap="round" stroke-linejoin="round">{paths}</g></svg>'
    ).encode()
