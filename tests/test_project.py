"""Rules for the project as a whole: what it exports, ships and advises."""

import re
import subprocess
import sys
from pathlib import Path

import unbraid

ROOT = Path(__file__).parents[1]


def test_importing_unbraid_loads_nothing_heavy():
    check = "import sys, unbraid; sys.exit(bool({'numpy', 'numba', 'typer'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_every_public_name_exists():
    assert all(callable(getattr(unbraid, name)) for name in unbraid.__all__)


def test_every_folder_of_source_is_a_package_and_so_in_the_wheel():
    tops = [ROOT / name for name in ("plugin", "dsp", "presets", "ui")]
    folders = {path.parent for top in tops for path in top.rglob("*.py")}
    assert not [folder for folder in folders if not (folder / "__init__.py").exists()]


def test_nothing_advises_installing_unbraid_by_name():
    """It is not on PyPI, so its name would find nothing there, or a stranger's package."""
    advice = re.compile(r"install\s+(-\S+\s+)*[`'\"]?unbraid(\[|[`'\"]?$)|unbraid\[", re.I | re.M)
    sources = [path for top in ("plugin", "ui") for path in (ROOT / top).rglob("*.py")]
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *sources]
    assert not [path.name for path in files if advice.search(path.read_text("utf-8"))]
