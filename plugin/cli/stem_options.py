"""The options of `stems` and `mix` that are about stems and their files."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from unbraid.base.mixing import MIXING
from unbraid.base.parameters import PITCH, for_stems
from unbraid.base.spelling import fold
from unbraid.cli.flags import Values
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS

if TYPE_CHECKING:
    from unbraid.processors.separator import Separator

# The stems of all the shipped presets. Each has a flag for its gain.
FLAGGED_STEMS = ("speech", "music", *(f"voice{k + 1}" for k in range(MOST_SPEAKERS)), "background")
_FLAGGED = {p.name for p in (*for_stems(FLAGGED_STEMS), *PITCH, *MIXING)}


@dataclass(frozen=True)
class Sounds:
    bit_depth: Annotated[
        str | None,
        Option(metavar="BITS", help="8, 16, 24, 32, float or double, if not the input's."),
    ] = None
    bitrate: Annotated[
        str | None, Option(metavar="KBPS", help="For mp3, m4a and opus, as in 128k.")
    ] = None
    effect: Annotated[
        list[str] | None,
        Option(
            metavar="STEM=PLUGIN", help="Put this stem or person through a VST3; may be repeated."
        ),
    ] = None

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of a job."""
        paths: dict[str, list[Path]] = {}
        for text in self.effect or ():
            stem, equals, plugin = text.partition("=")
            if not equals:
                raise UnbraidError(
                    f"--effect takes STEM=PLUGIN, as in speech=Gate.vst3, not {text!r}"
                )
            stem = next((other for other in paths if fold(other) == fold(stem)), stem)
            paths.setdefault(stem, []).append(Path(plugin))
        effects = {stem: chain_of(own) for stem, own in paths.items()}
        return {"bit_depth": self.bit_depth, "bitrate": self.bitrate, "effects": effects}


def chain_of(paths: list[Path]) -> object:
    """One effect for a job, in a form that can be sent to a worker."""
    paths = [path.absolute() for path in paths]
    return paths[0] if len(paths) == 1 else partial(_loaded, paths)


def _loaded(paths: list[Path]) -> object:
    from unbraid.processors.chain import Chain
    from unbraid.project.effects import plugin_of

    return Chain(map(plugin_of, paths))


def with_gains_by_name(words: list[str]) -> list[str]:
    """A command's words, with `--ana-db 2` as `--set ana_db=2`. People's names are in no list."""
    if words[:1] not in (["mix"], ["stems"]):
        return words
    changed, rest = [], iter(words)
    for word in rest:
        found = re.fullmatch(r"--([^=]+)-db(?:=(.*))?", word)
        if word == "--":
            changed += [word, *rest]
        elif found and f"{fold(found[1])}_db" not in _FLAGGED:
            changed += ["--set", f"{found[1]}_db={found[2] or next(rest, '')}"]
        else:
            changed.append(word)
    return changed


def gains_by_name(values: Values, own: Collection[str] = ()) -> dict[str, Any]:
    """Take people's gains out of the values. They have no flag, and are not a preset's `own`."""
    named = [name for name in values if name.endswith("_db") and name not in {*_FLAGGED, *own}]
    return {name.removesuffix("_db"): values.pop(name) for name in named}


def set_values(separator: "Separator", values: Values) -> None:
    """A gain for a stem that this preset lacks is refused as such."""
    for stem in FLAGGED_STEMS:
        if f"{stem}_db" in values.keys() - separator.parameters:
            names = ", ".join(separator.stem_names)
            raise UnbraidError(f"this preset has no {stem} stem: its stems are {names}")
    separator.update(**values)
