import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from unbraid.base.clock import clock
from unbraid.ui.kit.theme import DARK, LIGHT
from unbraid.ui.kit.units import key_of, pitch_text
from unbraid.ui.timeline.axes import KeyAxis


def colour_at(user, row, time_s, value):
    plots = user.window.timeline.plots
    where = plots.mapFromScene(row.view.mapViewToScene(QPointF(time_s, value)))
    return np.array(plots.viewport().grab().toImage().pixelColor(where).getRgb())


def near(seen, colour):
    return np.abs(seen - QColor(colour).getRgb()).max() < 60


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=lambda theme: theme.name)
def test_contours_and_notes_are_drawn_where_they_are_in_their_voices_colour(user, theme):
    window, document = user.window, user.window.document
    window.set_theme(theme)
    user.settle()
    for frame in (80, 280):
        voice = document.results.f0_hz[frame].argmax()
        key = key_of(document.results.f0_hz[frame, voice])
        assert near(colour_at(user, window.timeline.pitch, frame / 100, key), theme.voices[voice])
    longest = (document.results.notes["end_s"] - document.results.notes["start_s"]).argmax()
    voice, start_s, end_s, key, *_ = document.results.notes[longest].tolist()
    middle_s = (start_s + end_s) / 2
    assert near(colour_at(user, window.timeline.roll, middle_s, key), theme.voices[voice])


def test_dragging_selects_and_clicking_elsewhere_moves_the_playhead(user):
    timeline = user.window.timeline
    user.sweep(2, 1)
    assert user.window.document.selection.span == pytest.approx((1, 2), abs=0.02)
    user.sweep(user.window.document.selection.span[1], 2.5)  # by its edge
    assert user.window.document.selection.span == pytest.approx((1, 2.5), abs=0.02)
    QTest.mouseClick(timeline.plots.viewport(), Qt.MouseButton.LeftButton, pos=user.point(3))
    assert user.window.document.selection.span is None
    assert timeline.playhead_s == pytest.approx(3, abs=0.01)
    assert user.window.clock.text().endswith("/ 0:03.50")


def test_the_keyboard_selects_and_zooms_every_row(user):
    timeline = user.window.timeline
    for keys in ["Right"] * 10 + ["Shift+Right"] * 10:
        user.press(keys)
    assert user.window.document.selection.span == pytest.approx((0.7, 1.4))
    user.press("Z")
    for row in (timeline.wave, timeline.pitch, timeline.roll):
        assert row.view.viewRange()[0] == pytest.approx([0.665, 1.435])
    user.press("0")
    assert timeline.span == pytest.approx((0, 3.5))
    user.press("Esc")
    assert user.window.document.selection.span is None


def test_the_wheel_zooms_about_the_pointer_and_with_shift_pans(user):
    timeline, where = user.window.timeline, user.point(2)

    def turn(notches, keys):
        spot = QPointF(where), QPointF(timeline.plots.viewport().mapToGlobal(where))
        rest = Qt.MouseButton.NoButton, keys, Qt.ScrollPhase.NoScrollPhase, False
        event = QWheelEvent(*spot, QPoint(), QPoint(0, 120 * notches), *rest)
        QApplication.sendEvent(timeline.plots.viewport(), event)
        return np.array(timeline.span)

    zoomed = turn(3, Qt.KeyboardModifier.NoModifier)
    assert zoomed == pytest.approx([2 - 2 * 0.512, 2 + 1.5 * 0.512], abs=0.01)
    assert turn(-1, Qt.KeyboardModifier.ShiftModifier) == pytest.approx(zoomed + 0.179, abs=0.01)


def test_the_readout_gives_time_hertz_and_note(user):
    timeline = user.window.timeline
    QTest.qWait(20)
    QTest.mouseMove(timeline.plots.viewport(), user.point(1.5, 57))
    time, hz, _, note, _ = timeline.readout.text().split()
    assert (time, note) == ("0:01.50", "A3")
    assert float(hz) == pytest.approx(220, abs=3)


def test_a_right_click_offers_only_what_can_be_done(user):
    def offered(where):
        plots = user.window.timeline.plots.viewport()
        QTest.mouseClick(plots, Qt.MouseButton.RightButton, pos=where)
        menu = QApplication.activePopupWidget()
        menu.close()
        return {action.text() for action in menu.actions()}

    _, start_s, end_s, key, *_ = user.window.document.results.notes[0].tolist()
    on_a_note = offered(user.point((start_s + end_s) / 2, key, "roll"))
    on_nothing = offered(user.point(0.02, key, "roll"))
    assert "Delete" in on_a_note - on_nothing and "Add a Note" in on_a_note & on_nothing


def test_a_keyboard_that_is_not_laid_out_yet_draws_nothing_outside_itself(qapp):
    axis, image = KeyAxis(), QImage(40, 100, QImage.Format.Format_ARGB32)
    axis.setRange(40, 60)
    axis.setWidth(2)
    axis.resize(2, 100)
    image.fill(0)
    with QPainter(image) as painter:
        painter.translate(20, 0)
        axis.paint(painter, None, None)
    assert [image.pixelColor(x, 50).alpha() for x in (16, 20)] == [0, 255]


def test_times_and_pitches_read_well():
    assert [clock(t) for t in (0, 59.999, 3725.5)] == ["0:00.00", "1:00.00", "1:02:05.50"]
    assert pitch_text(275) == "275.0 Hz  C♯4 −14¢"
