"""Which way imports run. Those inside functions, and those made only for types, count too."""

import ast
import functools
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "unbraid": "plugin",
    "unbraid.dsp": "dsp",
    "unbraid.presets": "presets",
    "unbraid.ui": "ui",
}

# In each package, a part imports only from the rows above its own. Parts that share a row do not
# import each other. "*" stands for the package's own files that are not named, taken as one part.
ORDERS = {
    "unbraid": [
        "dsp presets",
        "base",
        "files",
        "config tracks",
        "processors",
        "learn evaluate",  # a project first learns who speaks in a recording
        "project live editor_link",
        "batch vst3",
        "cli ui",
        "*",
    ],
    "unbraid.dsp.pitch": [
        "model",
        "transitions",
        "chains",
        "salience templates correlogram decoders notes",
        "tracker",
    ],
    "unbraid.batch": ["reports folders", "jobs", "task", "plan workers", "run"],
    "unbraid.cli": ["*", "commands", "app"],
    "unbraid.ui": [
        "work",
        "kit",
        "state",
        "timeline",
        "panels plugin_panel",
        "*",
    ],
}

# Two public methods of Processor reach up the order, when they are called.
EXCEPTIONS = {
    ("unbraid.processors.processor", "as_plugin", "unbraid.vst3.hosting"),
    ("unbraid.processors.processor", "show_editor", "unbraid.editor_link.editor"),
}

FORBIDDEN = {
    "dsp": r"av|matplotlib|mido|pedalboard|pathlib|PySide6|soundfile|torch",
    "plugin": r"unbraid\.presets\.recipes|PySide6|pyqtgraph|torch",
    "ui": r"unbraid\.presets\.recipes|torch",
    "ui/work": r"PySide6|pyqtgraph",
}

MODULES = {
    ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(
        ".__init__"
    ): path
    for package, folder in FOLDERS.items()
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def names_imported(node, function=None):
    """(dotted name, the function that imports it or None) for each import under a syntax node."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, function) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, f"the import of .{node.module} is relative"
        yield from ((f"{node.module}.{alias.name}", function) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from names_imported(child, node.name if type(node) is ast.FunctionDef else function)


@functools.cache
def imports_of(module):
    return list(names_imported(ast.parse(MODULES[module].read_text("utf-8"))))


def home_of(name):
    """The module that defines a name. `unbraid` itself only passes on the names of others."""
    public = {f"unbraid.{full.rpartition('.')[2]}": full for full, _ in imports_of("unbraid")}
    name = name if name in MODULES else public.get(name, name)
    return name if name in MODULES else name.rpartition(".")[0]


@functools.cache
def all_imports():
    """(importer, function, imported) for every import of one of the project's modules."""
    found = {
        (module, function, home_of(name))
        for module in MODULES
        for name, function in imports_of(module)
        if name.partition(".")[0] == "unbraid"
    }
    return {each for each in found if each[2] != "unbraid"}  # all may read its version


def edges():
    return sorted({(importer, imported) for importer, _, imported in all_imports() - EXCEPTIONS})


def rows_of(package):
    return {part: row for row, parts in enumerate(ORDERS[package]) for part in parts.split()}


def part_of(module, package):
    """The name under which a module stands in a package's order; None if it is outside."""
    if not module.startswith(f"{package}."):
        return None
    part = module.removeprefix(f"{package}.").partition(".")[0]
    is_folder = MODULES[f"{package}.{part}"].name == "__init__.py"
    return part if is_folder or part in rows_of(package) else "*"


@pytest.mark.parametrize("package", ORDERS)
def test_every_part_has_a_place_in_the_order(package):
    assert {part_of(module, package) for module in MODULES} - {None} == set(rows_of(package))


@pytest.mark.parametrize("package", ORDERS)
def test_imports_keep_the_order(package):
    rows, wrong = rows_of(package), []
    for importer, imported in edges():
        if importer.startswith("unbraid.presets.recipes"):
            continue  # they are scripts that use the whole package, and nothing imports them
        user, used = part_of(importer, package), part_of(imported, package)
        if user != used and {user, used} <= set(rows) and rows[user] <= rows[used]:
            wrong.append(f"{importer} imports {imported}")
    assert not wrong, "\n".join(wrong)


def test_no_files_import_each_other_in_a_circle():
    sorter = graphlib.TopologicalSorter()
    for importer, imported in edges():
        sorter.add(importer, imported)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])), pytrace=False)


def test_both_exceptions_are_still_needed():
    assert all_imports() >= EXCEPTIONS


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_each_layer_does_without_the_libraries_of_the_others(folder):
    inside = [module for module, path in MODULES.items() if path.is_relative_to(ROOT / folder)]
    found = [(module, name) for module in inside for name, _ in imports_of(module)]
    assert found
    assert not [pair for pair in found if re.match(rf"({FORBIDDEN[folder]})\b", pair[1])]
