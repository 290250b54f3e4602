"""Flags made from the parameters' declarations."""

import contextlib
import inspect
from collections.abc import Iterable
from typing import Annotated, Any

import typer

from unbraid.base.parameters import PITCH, Parameter
from unbraid.base.spelling import fold
from unbraid.dsp.errors import UnbraidError

_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}
_CHOICES = {parameter.name for parameter in PITCH if parameter.choices}  # "off" is also a grid


def flag(parameter: Parameter) -> inspect.Parameter:
    """An argument for typer to read. It is None unless given, so that the preset's value holds."""
    name = parameter.name.replace("_", "-")
    kind: Any
    if isinstance(parameter.default, bool):
        default = name if parameter.default else f"no-{name}"
        kind, names, metavar, allowed = bool, f"--{name}/--no-{name}", None, ""
    elif parameter.choices:
        default = str(parameter.default)
        kind, names, metavar, allowed = str, f"--{name}", "NAME", ", ".join(parameter.choices)
    else:
        default = f"{parameter.default:g}"
        allowed = f"{parameter.minimum:g} to {parameter.maximum:g} {parameter.unit}".strip()
        kind, names, metavar = float, f"--{name}", "NUMBER"
    help_ = f"{parameter.help}  [{allowed}{'; ' if allowed else ''}default: {default}]"
    option = typer.Option(names, metavar=metavar, help=help_, show_default=False)
    return inspect.Parameter(
        parameter.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def assignments(texts: Iterable[str]) -> dict[str, object]:
    """The values of `--set NAME=VALUE`, for the processor to check."""
    values = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise UnbraidError(f"--set takes NAME=VALUE, as in music_db=-18, not {text!r}")
        values[name] = _value(name, value.strip())
    return values


def _value(name: str, text: str) -> object:
    with contextlib.suppress(ValueError):
        return float(text)
    return text if fold(name) in _CHOICES else _SWITCHES.get(text.lower(), text)
