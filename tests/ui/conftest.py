"""One window serves every test, since each new one would start its worker processes again."""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx.parser
import pytest
import soundfile as sf

from programs import missing
from quality.scenes import MAN, WOMAN, taking_turns
from recordings import contents
from signals import vowel
from unbraid import Separator, UnbraidError, learn_voice
from unbraid.cli import main
from unbraid.dsp.mix.model import MixSettings
from unbraid.vst3 import bundle

os.environ["QT_QPA_PLATFORM"] = "offscreen"
try:
    from PySide6 import QtCore, QtGui, QtTest, QtWidgets
except ImportError as error:
    if os.environ.get("CI"):
        raise
    PACKAGES = "libegl1 libgl1 libxkbcommon0 libdbus-1-3 libfontconfig1 libglib2.0-0"
    MISSING = f"Qt cannot load ({error}): install the editor extra, and the packages {PACKAGES}"
else:
    MISSING = None

PATIENCE_S = 240  # a first run compiles its kernels
SPEAKER_MODEL = """<ir_version: 8, opset_import: ["": 13]>
model (float[B, T, 80] feats) => (float[B, 80] embs) {
    squares = Mul(feats, feats)
    embs = ReduceMean <axes = [1], keepdims = 0> (squares)
}"""


class NeedsQt(pytest.Module):
    def collect(self):
        pytest.skip(MISSING, allow_module_level=True)


def pytest_configure(config):
    """pyproject.toml turns pytest-qt off, as it would stop the whole run where Qt cannot load."""
    if not MISSING:
        config.pluginmanager.import_plugin("pytestqt.plugin")


def pytest_pycollect_makemodule(module_path, parent):
    if MISSING and module_path.parent == Path(__file__).parent:
        return NeedsQt.from_parent(parent, path=module_path)
    return None


class User:
    """Works a window through the mouse and the keyboard."""

    def __init__(self, window, preferences, recovery_folder):
        self.window, self.preferences, self.recovery_folder = window, preferences, recovery_folder

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            pause = QtCore.QEventLoop()
            QtCore.QTimer.singleShot(10, pause.quit)
            pause.exec()

    def settle(self):
        self.wait(lambda: not self.window.busy)

    def press(self, keys):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        QtTest.QTest.keySequence(self.window.focusWidget() or self.window, QtGui.QKeySequence(keys))

    def click(self, widget):
        assert widget.isEnabled()
        assert widget.isVisible()
        middle = QtCore.QPoint(10, widget.height() // 2)  # where a check box has its box
        QtTest.QTest.mouseClick(widget, QtCore.Qt.MouseButton.LeftButton, pos=middle)

    def type(self, box, text):
        box.selectAll()
        QtTest.QTest.keyClicks(box, text)
        QtTest.QTest.keyClick(box, QtCore.Qt.Key.Key_Return)

    def pick(self, combo, text):
        combo.showPopup()
        combo.view().setCurrentIndex(combo.model().index(combo.findText(text), 0))
        QtTest.QTest.keyClick(combo.view(), QtCore.Qt.Key.Key_Return)

    def point(self, time_s, value=57, row="pitch"):
        timeline = self.window.timeline
        view = getattr(timeline, row).view
        return timeline.plots.mapFromScene(view.mapViewToScene(QtCore.QPointF(time_s, value)))

    def tap(self, point, keys=None, double=False):
        click = QtTest.QTest.mouseDClick if double else QtTest.QTest.mouseClick
        plots, left = self.window.timeline.plots.viewport(), QtCore.Qt.MouseButton.LeftButton
        click(plots, left, keys or QtCore.Qt.KeyboardModifier(0), point)
        if double:
            QtTest.QTest.mouseRelease(plots, left, pos=point)

    def drag(self, start, end):
        plots, left = self.window.timeline.plots.viewport(), QtCore.Qt.MouseButton.LeftButton
        QtTest.QTest.mousePress(plots, left, pos=start)
        for share in (1 / 3, 2 / 3, 1):
            QtTest.QTest.qWait(20)  # pyqtgraph drops moves that come faster
            QtTest.QTest.mouseMove(plots, start + (end - start) * share)
        QtTest.QTest.mouseRelease(plots, left, pos=end)

    def sweep(self, start_s, end_s):
        self.drag(self.point(start_s), self.point(end_s))

    def pull(self, grip):
        """Drag from a grip, and return the files that go with the pointer."""
        urls, left, away = [], QtCore.Qt.MouseButton.LeftButton, QtCore.QPoint(-40, -40)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(QtGui.QDrag, "exec", lambda drag, _: urls.extend(drag.mimeData().urls()))
            QtTest.QTest.mousePress(grip, left)
            QtTest.QTest.mouseMove(grip, away)
            self.wait(lambda: urls)
            QtTest.QTest.mouseRelease(grip, left, pos=away)
        return [Path(url.toLocalFile()) for url in urls]

    def export(self, folder, *toggled, scope=None):
        """`scope` is 0 for the selection, or -1 for the whole recording."""
        self.settle()
        self.press("Ctrl+E")
        dialog = self.dialog()
        dialog.place.text.setText(str(folder))
        for kind in toggled:
            self.click(dialog.kinds[kind])
        if scope is not None:
            self.pick(dialog.scope, dialog.scope.itemText(scope % dialog.scope.count()))
        self.click(dialog.go)
        self.settle()

    def render_in_queue(self, path, folder, *toggled):
        """The queue is left empty, and with its ticks as they were."""
        queue = self.window.queue
        self.settle()
        self.press("Ctrl+B")
        queue.add([path])
        queue.place.text.setText(str(folder))
        for box in (*toggled, queue.go):
            self.click(box)
        self.wait(lambda: not queue.worker.busy())
        assert queue.message.text() == "1 done.", queue.list.topLevelItem(0).text(1)
        queue.list.selectAll()
        for button in (*toggled, queue.remove):
            self.click(button)
        queue.close()

    def choose(self, text):
        """Wait for a question with a list, and answer it."""
        self.wait(self.dialog)
        assert text in self.dialog().comboBoxItems()
        self.dialog().setTextValue(text)
        self.dialog().accept()

    def reply(self, text):
        """Answer the question for a name or a number, and return the question."""
        question = self.dialog().labelText()
        box = self.dialog().findChild(QtWidgets.QLineEdit)
        box.setText(text)  # QTest can type only ASCII
        QtTest.QTest.keyClick(box, QtCore.Qt.Key.Key_Return)
        return question

    def drop(self, *paths):
        data, qt = QtCore.QMimeData(), QtCore.Qt
        data.setUrls([QtCore.QUrl.fromLocalFile(path) for path in paths])
        rest = qt.DropAction.CopyAction, data, qt.MouseButton.LeftButton, qt.KeyboardModifier(0)
        for kind in (QtGui.QDragEnterEvent, QtGui.QDropEvent):
            QtWidgets.QApplication.sendEvent(self.window, kind(QtCore.QPointF(300, 300), *rest))

    def dialog(self):
        return QtWidgets.QApplication.activeModalWidget()

    def answer(self, button="Ok"):
        """Wait for a message, press a button of it, and return what it said."""
        self.wait(lambda: isinstance(self.dialog(), QtWidgets.QMessageBox))
        box = self.dialog()
        said = f"{box.text()}\n{box.informativeText()}"
        self.click(box.button(QtWidgets.QMessageBox.StandardButton[button]))
        return said


@pytest.fixture(scope="session")
def card(tmp_path_factory):
    return tmp_path_factory.mktemp("card") / "played.f32"


@pytest.fixture(scope="session")
def dialogue(tmp_path_factory):
    """A low voice for two seconds and a high one for two, overlapping in the middle."""
    audio = np.zeros(56_000, np.float32)
    audio[3200:35_200] += vowel([110, 125, 105], 2)
    audio[22_400:54_400] += vowel([250, 215, 240], 2, formants_hz=(400, 2100, 2900))
    path = tmp_path_factory.mktemp("recordings") / "a <b>talk & more.wav"
    sf.write(path, audio, 16_000, "FLOAT")
    return path


@pytest.fixture(scope="session")
def new_user(qapp, tmp_path_factory):
    from unbraid.ui import app
    from unbraid.ui.window import Window

    def make(link=None, recovery_folder=None):
        folder = tmp_path_factory.mktemp("preferences")
        preferences = QtCore.QSettings(
            str(folder / "editor.ini"), QtCore.QSettings.Format.IniFormat
        )
        window = Window(preferences, recovery_folder or folder / "unsaved")
        window.stems_grip.folder = folder / "dragged"
        app.start(window, link)
        window.show()
        return User(window, preferences, folder / "unsaved")

    app.prepare(qapp)
    return make


@pytest.fixture(scope="package")
def regular(new_user, card):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parent / "sound_card"), os.pathsep)
        patch.setenv("FAKE_CARD", str(card))
        user = new_user()
        document = user.window.document
        # Synthetic vowels may be taken for music: the limit keeps part of them in the voices.
        document.choose_material("Two voices at once")
        user.settle()
        document.stems.set_values({"limit_db": 10.0})
        user.settle()
        user.presets = document.pitch.now, document.stems.now
        user.window.transport.warm_up()  # starts the sound process while the card is in place
    yield user
    user.window.leave()


@pytest.fixture
def user(regular, dialogue, card):
    """At a window that shows the dialogue, freshly opened with the usual presets."""
    window, document = regular.window, regular.window.document
    card.write_bytes(b"")
    regular.preferences.remove("export")
    document.chooses_presets = False
    window.timeline.set_mode("notes")
    document.start_with(replace(document.edits, mix=MixSettings()))
    document.pitch.adopt(regular.presets[0])
    document.stems.adopt(regular.presets[1])
    document.open(dialogue)
    regular.settle()
    yield regular
    window.transport.pause()
    for name in ("loop", "live", "original", "tones", "hear_notes", "alone"):
        window.commands[name].setChecked(False)
    left_open = []
    while dialog := regular.dialog():
        left_open.append([label.text() for label in dialog.findChildren(QtWidgets.QLabel)])
        dialog.hide()
    assert not left_open


@pytest.fixture
def choose_file(monkeypatch):
    """The system's file dialogs cannot be clicked, so this gives their answer."""

    def choose(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QtWidgets.QFileDialog, name, lambda *_: (str(path), ""))
        monkeypatch.setattr(QtWidgets.QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))

    return choose


@pytest.fixture(scope="session")
def rendered_show(tmp_path_factory):
    """Stems from the command line, with a known voice, a speaker model and a VST3 on that voice."""
    if sys.platform != "linux":
        pytest.skip("needs Linux, where HOME says which VST3s are installed")
    try:
        bundle.built_module()
    except UnbraidError:
        missing("the Debian package gcc, and then `pip install -e .`")
    home = tmp_path_factory.mktemp("home")
    show = SimpleNamespace(home=home, recording=home / "take.wav", model=home / "mine.onnx")
    scene = taking_turns([MAN, WOMAN, MAN, WOMAN], gap_s=0.5)
    sf.write(show.recording, scene.mix, 16_000, "FLOAT")
    show.voice = home / "al.voice"
    learn_voice(scene.voices[0], sample_rate=16_000, name="Al", save_to=show.voice)
    onnx.save(onnx.parser.parse_model(SPEAKER_MODEL), show.model)
    Separator("speech-music-live", speech_db=-12).save_preset(preset := home / "quiet.toml")
    installed = bundle.install(home / ".vst3", str(preset), "one-voice-live")
    show.effect = installed / "unbraid Separator"
    line = ["stems", show.recording, "-o", home / "out", "-j1", "-p", "speakers", "--names"]
    line += ["--voice", show.voice, "--speaker-model", show.model]
    assert main([*map(str, line), "--effect", f"Al={show.effect}"]) == 0
    show.stems = contents(home / "out/take")
    assert list(show.stems) == ["Al.wav", "background.wav", "voice2.wav"]
    return show


@pytest.fixture
def show(rendered_show, monkeypatch):
    """The workers that start from now on find its VST3 installed."""
    monkeypatch.setenv("HOME", str(rendered_show.home))
    return rendered_show
