"""The rules for what the app holds. A new module, model or dependency needs no change here."""

import ast
import re
import sys
from pathlib import Path

import unbraid

PACKAGE = Path(unbraid.__file__).parent
_CLUSTER, _TOOLS = ["cloudpickle", "distributed"], ["hypothesis", "pytest", "setuptools", "tkinter"]
LEFT_OUT = [*_CLUSTER, *_TOOLS, "unbraid.presets.recipes"]


def own_files():
    """Everything in the installed package, but for the training recipes and the C sources."""
    paths = (path for path in sorted(PACKAGE.rglob("*")) if path.is_file())
    unwanted = {"__pycache__", "recipes", "native"}
    return [path for path in paths if not unwanted & set(path.relative_to(PACKAGE).parts)]


def modules():
    """unbraid's modules, and all others that they name, even within a function or as a string."""
    names = set()
    for path in own_files():
        if path.suffix == ".py":
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            names |= {".".join(parts).removesuffix(".__init__"), *_imported(path)}
    return sorted(name for name in names if name.partition(".")[0] not in LEFT_OUT)


def oldest_macos(packages):
    """Where a package has wheels for several, pip takes the newest that the builder can run."""
    tags = (re.findall(r"macosx_(\d+)_(\d+)", each.read_text("WHEEL") or "") for each in packages)
    needed = max(min((int(major), int(minor)) for major, minor in own) for own in tags if own)
    return ".".join(map(str, needed))


def _imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        match node:
            case ast.Import(names=aliases):
                yield from (alias.name for alias in aliases)
            case ast.ImportFrom(module=name):
                yield name
            case ast.Call(func=ast.Name(id="import_module"), args=[ast.Constant(value=name)]):
                yield name


if __name__ == "__main__":
    # The built app runs this, to show that it can import all that unbraid may come to need.
    from importlib import import_module

    import PySide6.QtWidgets  # noqa: F401 (before pyqtgraph, which takes the Qt that is loaded)

    for module in modules():
        if module.partition(".")[0] not in sys.stdlib_module_names:  # some are for one system
            import_module(module)
    print("the app can import all that it needs")
