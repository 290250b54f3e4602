"""The editor's preferences, as release 94d92cc stored them, still hold."""

from pathlib import Path

from PySide6.QtCore import QSettings

from unbraid.ui.kit.theme import LIGHT, THEMES
from unbraid.ui.panels.exporting import ExportDialog
from unbraid.ui.panels.welcome import Recent

STORED = Path(__file__).parents[1] / "released/94d92cc/editor.ini"


def test_the_theme_the_recent_files_and_the_export_choices_are_kept(user, tmp_path):
    (copy := tmp_path / "editor.ini").write_bytes(STORED.read_bytes())
    preferences = QSettings(str(copy), QSettings.Format.IniFormat)
    assert Recent(preferences).paths == [Path("/recordings/Zoë, take 2.flac")]
    assert THEMES[preferences.value("theme")] is LIGHT

    offer = user.window.document.export()
    dialog = ExportDialog(offer, tmp_path, preferences, "speakers", user.window)
    assert (dialog.format.currentText(), dialog.bit_depth.currentText()) == ("FLAC", "24 bits")
    assert [kind for kind, box in dialog.kinds.items() if box.isChecked()] == ["stems"]
    dialog.close()
