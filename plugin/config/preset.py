"""Finding, reading and saving presets. This stays light: `settings.py` builds what they say."""

import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import tomli_w

import unbraid.presets
from unbraid.base.limits import LARGEST_PRESET_BYTES
from unbraid.base.parameters import Value
from unbraid.base.spelling import choose, fold
from unbraid.dsp.errors import UnbraidError
from unbraid.files.atomic import replacing
from unbraid.files.reading import read_text

Kind = Literal["pitch", "stems"]
Table = dict[str, Any]

FORMAT_VERSION = 1
DEFAULTS: dict[Kind, str] = {"pitch": "two-voices", "stems": "speech-music"}
LIVE_DEFAULTS: dict[Kind, str] = {"pitch": "two-voices-live", "stems": "speech-music-live"}
SPEAKERS = "speakers"  # of each kind, the preset that finds who is in a recording
SHIPPED = Path(unbraid.presets.__file__).parent

_COMMON_KEYS = ("format", "kind", "description", "extends", "parameters")
_KEYS = {
    "pitch": ("voices", "front_end", "lanes", "decoder"),
    "stems": ("model", "spatial", "then"),
}
_DEEPEST = 8
# tomllib's time grows with the square of the parts in a dotted key, so those are counted first.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|"(?!"")|[^\\"])*+(?:"{3,5})?|"(?:\\.|[^\\"\n])*+"?|'
    r"'''(?:'(?!'')|[^'])*+(?:'{3,5})?|'[^'\n]*+'?|#[^\n]*",
    re.S,
)
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[^.=,\n]*+){{{_DEEPEST}}}")
_SWITCH = re.compile(r"(?im)^([^#\"'\n]*=[ \t]*)(true|false)\b")


@dataclass(frozen=True)
class Preset:
    kind: Kind
    path: Path
    table: Table  # keys folded, and merged over the preset that it extends
    folders: tuple[Path, ...]  # where the files that it names are looked for

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def description(self) -> str:
        return str(self.table.get("description", ""))

    @property
    def reference(self) -> str:
        """What `load` takes to find it again: a shipped preset's name, or a full path."""
        return self.name if self.path.parent == SHIPPED / self.kind else str(self.path)

    def text(self) -> str:
        """The preset as TOML that extends nothing."""
        return tomli_w.dumps({"format": FORMAT_VERSION, "kind": self.kind} | self.table)

    def save_with(self, path: str | os.PathLike[str], values: dict[str, Value]) -> None:
        """Write a preset that is this one with other parameter values."""
        if Path(path).resolve() == self.path.resolve():
            own = _parse(self.path)
        else:
            own = {"description": self.description, "extends": self.reference}
        table = {"format": FORMAT_VERSION, "kind": self.kind} | own | {"parameters": values}
        with replacing(path) as draft:
            draft.write_text(tomli_w.dumps(table), "utf-8")


def files_called(name: str, folders: Iterable[Path]) -> list[Path]:
    """What a text in a preset may name. A model's name may leave out its .npz."""
    places = (folder / f"{name}{suffix}" for folder in folders for suffix in ("", ".npz"))
    return list(filter(os.path.isfile, places))


def shipped(kind: Kind) -> list[str]:
    return sorted(path.stem for path in (SHIPPED / kind).glob("*.toml"))


def load(kind: Kind, name: str | os.PathLike[str], near: tuple[Path, ...] = ()) -> Preset:
    """A shipped preset by its name, or anyone's by its path, looked for `near` if relative."""
    return _load(kind, name, near, 0)


def _load(kind: Kind, name: str | os.PathLike[str], near: tuple[Path, ...], depth: int) -> Preset:
    path = _find(kind, name, near)
    table, folders = _parse(path), (path.parent,)
    try:
        version = table.get("format", FORMAT_VERSION)
        if type(version) is not int or version < 1:
            raise UnbraidError(f"format must be {FORMAT_VERSION}, not {version!r}")
        if version > FORMAT_VERSION:
            raise UnbraidError(f"it has the newer format {version}: upgrade unbraid")
        if fold(str(table.get("kind", kind))) != kind:
            raise UnbraidError(f"it is a {table['kind']} preset, where a {kind} preset is needed")
        for key in table:
            choose(key, _COMMON_KEYS + _KEYS[kind], "key")
        if not isinstance(table.setdefault("parameters", {}), dict):
            raise UnbraidError("parameters must be a table: start it with [parameters]")
        if depth > _DEEPEST:
            raise UnbraidError("it extends itself: name another preset in `extends`")
    except UnbraidError as error:
        raise UnbraidError(f"preset {path}: {error}") from None
    if "extends" not in table:
        return Preset(kind, path, table, folders)
    base = _load(kind, str(table.pop("extends")), folders, depth + 1)
    return Preset(kind, path, _merged(_suited(base.table, table), table), folders + base.folders)


def _suited(base: Table, own: Table) -> Table:
    """A preset may add a backward network to a live one, whose forward network takes none."""
    inherited, added = base.get("front_end"), own.get("front_end")
    if not (isinstance(inherited, dict) and isinstance(added, dict) and "backward" in added):
        return base
    if inherited.get("forward") != "salience-live.onnx":
        return base
    return base | {"front_end": inherited | {"forward": "salience-forward.onnx"}}


def _find(kind: Kind, name: str | os.PathLike[str], near: tuple[Path, ...]) -> Path:
    text = os.fspath(name)
    if fold(text) not in map(fold, shipped(kind)):
        paths = [folder / os.path.expanduser(text) for folder in near or (Path(),)]  # noqa: PTH111
        for path in paths:
            if os.path.isfile(path):  # noqa: PTH113 (pathlib raises on a name that is too long)
                return path.absolute()
        if os.sep in text or text.lower().endswith(".toml"):
            raise UnbraidError(f"preset {text} does not exist: check the path")
    return SHIPPED / kind / f"{choose(text, shipped(kind), f'{kind} preset')}.toml"


def _parse(path: Path) -> Table:
    text = _SWITCH.sub(lambda m: m[1] + m[2].lower(), read_text(path, LARGEST_PRESET_BYTES))
    if _LONG_DOTTED_KEY.search(_TEXT_OR_COMMENT.sub("", text)):
        raise UnbraidError(f"preset {path} has a key of more than {_DEEPEST} parts: shorten it")
    try:
        table: Table = _folded(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise UnbraidError(f"preset {path} is not valid TOML: {error}") from None
    return table


def _folded(value: Any) -> Any:
    """With its keys folded. Text with a NUL and numbers beyond 64 bits are refused."""
    if isinstance(value, str) and "\0" in value:
        raise ValueError(f"{value[:30]!r} has a NUL character in it")
    if isinstance(value, int) and value.bit_length() > 63:
        raise ValueError("a whole number is too large")
    if isinstance(value, list):
        return [_folded(item) for item in value]
    if not isinstance(value, dict):
        return value
    table: Table = {}
    for key, item in value.items():
        if fold(key) in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[fold(key)] = _folded(item)
    return table


def _merged(base: Table, own: Table) -> Table:
    """`own` over `base`, table by table. A table that names another method starts afresh."""
    merged = base | own
    for key, table in own.items():
        under = base.get(key)
        if isinstance(table, dict) and isinstance(under, dict):
            method = str(under.get("method"))
            if fold(str(table.get("method", method))) == fold(method):
                merged[key] = _merged(under, table)
    return merged
