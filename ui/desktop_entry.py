"""The app on a Linux desktop: its place in the menu, and its claim to .unbraid files."""

import re
import sys
from pathlib import Path

from PySide6.QtCore import QProcess, QStandardPaths

from unbraid.ui.kit.icons import logo
from unbraid.ui.kit.theme import DARK

_ENTRY = """\
[Desktop Entry]
Type=Application
Name=unbraid
Comment=Pull a recording apart
Exec={command} %f
Icon=unbraid
Categories=AudioVideo;Audio;AudioVideoEditing;
MimeType=application/x-unbraid;
"""
_FILE_TYPE = """\
<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-unbraid">
    <comment>unbraid project</comment>
    <icon name="unbraid"/>
    <glob pattern="*.unbraid"/>
  </mime-type>
</mime-info>
"""
_ICON_SIZE = 128


def entry(*command: str) -> str:
    """The text of a desktop entry. A word such as %k stands for what the desktop puts there."""
    words = (word if re.fullmatch("%[a-z]", word) else _quoted(word) for word in command)
    return _ENTRY.format(command=" ".join(words))


def save_icon(path: Path) -> None:
    logo(DARK.voices).pixmap(_ICON_SIZE).save(str(path))


def register() -> None:
    """For this user, and for the place where the app is now."""
    data = Path(
        QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    )
    launcher, file_type = data / "applications/unbraid.desktop", data / "mime/packages/unbraid.xml"
    icon = data / f"icons/hicolor/{_ICON_SIZE}x{_ICON_SIZE}/apps/unbraid.png"
    for path in (launcher, file_type, icon):
        path.parent.mkdir(parents=True, exist_ok=True)
    launcher.write_text(entry(sys.executable), "utf-8", "surrogateescape")
    file_type.write_text(_FILE_TYPE, "utf-8")
    save_icon(icon)
    QProcess.startDetached("update-mime-database", [str(data / "mime")])
    QProcess.startDetached("update-desktop-database", [str(launcher.parent)])


def _quoted(word: str) -> str:
    """A word is escaped once as an argument, and again as the entry's value."""
    escaped = re.sub(r'["`$\\]', r"\\\g<0>", word).replace("\\", "\\\\")
    return '"' + escaped.replace("%", "%%").replace("\n", "\\n") + '"'
