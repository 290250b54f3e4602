"""Remakes the three pictures of docs/editor.md.

    python benchmarks/editor_picture.py TALK SUNG docs

Those in the docs show five readers of LibriSpeech (CC BY 4.0), mixed as a panel and given
chapters, and a melody of vocadito (CC BY 4.0).
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication

from unbraid.base.threads import use_one_thread
from unbraid.dsp.mix.model import RangeGain, Redaction
from unbraid.ui import app
from unbraid.ui.kit.theme import DARK
from unbraid.ui.window import Window

NAMES = "Host", "Guest", "Reporter", "Caller", "Producer"


def settle(window: Window) -> None:
    while True:
        pause = QEventLoop()
        QTimer.singleShot(200, pause.quit)
        pause.exec()
        if not window.busy:
            return


def clean_up_an_episode(window: Window) -> None:
    for speaker, name in zip(window.document.diarisation.speakers, NAMES, strict=False):
        window.editors.turns.rename(speaker, name)
    window.panel.mix.all.click()
    window.document.correct(RangeGain("voice1", 4.0, 8.0, -12))
    window.document.correct(Redaction(42.0, 46.0, bleep=True))
    window.timeline.show_span(0, 80)
    window.timeline.seek(10)
    settle(window)
    window.commands["next"].trigger()


def edit_a_melody(window: Window) -> None:
    window.document.pitch.set_values({"follow_tempo": True})
    settle(window)
    window.timeline.show_span(0, 9.6)
    window.editors.notes.select(window.editors.notes.within(3.9, 5.0))


def correct_a_contour(window: Window) -> None:
    window.timeline.set_mode("pitch")
    window.timeline.select(0.58, 0.65)
    window.commands["octave_up"].trigger()
    window.timeline.show_span(0.5, 1.4)
    window.panel.setCurrentWidget(window.panel.corrections)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("talk", "sung", "folder"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    use_one_thread()  # for the workers, as the editor's own start does
    os.environ.setdefault("QT_QPA_PLATFORM", "xcb" if "DISPLAY" in os.environ else "offscreen")
    app.prepare(QApplication([]))
    with tempfile.TemporaryDirectory() as folder:
        window = Window(QSettings(f"{folder}/editor.ini", QSettings.Format.IniFormat), Path(folder))
        window.set_theme(DARK)
        app.start(window)
        window.show()
        episode = Path(shutil.copy(options.talk, f"{folder}/episode{options.talk.suffix}"))
        for picture, recording, work in (
            ("editor", episode, clean_up_an_episode),
            ("editor-notes", options.sung, edit_a_melody),
            ("editor-pitch", options.sung, correct_a_contour),
        ):
            window.document.open(recording.absolute())
            settle(window)
            work(window)
            settle(window)
            window.grab().save(str(options.folder / f"{picture}.png"))
        window.leave()


if __name__ == "__main__":
    main()
