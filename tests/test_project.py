"""Rules for the project as a whole: what it exports and ships, and that its manual is true."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import unbraid
from signals import vowel
from unbraid.base.parameters import PITCH, SEPARATION
from unbraid.config.preset import shipped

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


def test_links_in_the_manual_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        (p, link) for p in pages for link in re.findall(r"\]\(([\w./-]+)[#)]", p.read_text("utf-8"))
    ]
    assert links
    assert not [(page.name, link) for page, link in links if not (page.parent / link).exists()]


@pytest.mark.parametrize(
    "page",
    [
        p
        for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
        if "```python" in p.read_text("utf-8")
    ],
    ids=lambda page: page.name,
)
def test_the_python_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    audio = np.tile(np.pad(vowel([120, 160, 130], 0.9), 800), 5)
    sf.write("talk.wav", audio, 16_000)
    examples = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {"audio": audio, "sample_rate": 16_000})


def test_nothing_advises_installing_unbraid_by_name():
    """It is not on PyPI, so its name would find nothing there, or a stranger's package."""
    advice = re.compile(r"install\s+(-\S+\s+)*[`'\"]?unbraid(\[|[`'\"]?$)|unbraid\[", re.I | re.M)
    sources = [path for top in ("plugin", "ui") for path in (ROOT / top).rglob("*.py")]
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *sources]
    assert not [path.name for path in files if advice.search(path.read_text("utf-8"))]


def test_the_manual_names_every_parameter_and_preset():
    manual = (ROOT / "docs/presets.md").read_text("utf-8")
    names = [p.name for p in (*SEPARATION, *PITCH)] + shipped("pitch") + shipped("stems")
    assert not [name for name in names if f"`{name}`" not in manual]
