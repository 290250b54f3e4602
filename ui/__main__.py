"""`python -m unbraid.ui`: the editor, or with `--panel WINDOW SCALE` the plugin's panel.

It checks for Qt first, to say what is missing in one line.
"""

import os
import sys

from unbraid.base.launch import IS_APP
from unbraid.base.threads import use_one_thread
from unbraid.editor_link.editor import missing_for_editor

_REINSTALL = (
    "install unbraid again" if IS_APP else "run `pip install --force-reinstall PySide6-Essentials`"
)
_QT_ADVICE = {
    "linux": "on Debian and Ubuntu, install libegl1 libgl1 libdbus-1-3 libfontconfig1 "
    "libglib2.0-0 libxkbcommon-x11-0 libxcb-cursor0",
    "win32": f"it needs Windows 10 or later, and Microsoft's Visual C++ runtime; or {_REINSTALL}",
}


def main() -> int:
    use_one_thread()
    headless = sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    )
    if problem := missing_for_editor():
        return _refuse(problem)
    if headless and any(word.startswith(("--screenshot", "-h", "--help")) for word in sys.argv):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    elif headless:
        return _refuse(
            "the editor needs a desktop: set DISPLAY, or use `unbraid pitch` and `stems`"
        )
    try:
        import PySide6.QtWidgets  # noqa: F401 (before pyqtgraph, which takes the Qt that is loaded)
    except ImportError as error:
        return _refuse(f"Qt cannot load ({error}): {_QT_ADVICE.get(sys.platform, _REINSTALL)}")
    if sys.argv[1:2] == ["--panel"]:
        from unbraid.ui.plugin_panel import embedding

        return embedding.main(int(sys.argv[2]), float(sys.argv[3]))
    from unbraid.ui import app

    return app.main()


def _refuse(problem: str) -> int:
    print(f"error: {problem}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
