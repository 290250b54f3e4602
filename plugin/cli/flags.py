"""Flags made from the parameters' declarations, and from groups of options that commands share."""

import contextlib
import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any

import typer

from unbraid.base.parameters import PITCH, Parameter
from unbraid.base.spelling import fold
from unbraid.dsp.errors import UnbraidError

Command = Callable[..., None]
Values = dict[str, object]

_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}
_CHOICES = {parameter.name for parameter in PITCH if parameter.choices}  # "off" is also a grid
_SET = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set any parameter by its name."),
]


def with_flags(parameters: Sequence[Parameter]) -> Callable[[Command], Command]:
    """Turn a command into a function that typer can read.

    An argument that is a dataclass becomes an option for each of its fields. The argument `values`
    gets what was given of the parameters, each by its own flag or by `--set`.
    """

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own["values"]
        groups = {
            name: inspect.signature(each.annotation).parameters
            for name, each in own.items()
            if isinstance(each.annotation, type) and dataclasses.is_dataclass(each.annotation)
        }

        @functools.wraps(command)
        def expanded(assigned: list[str] | None, **given: Any) -> None:
            values = {p.name: value for p in parameters if (value := given.pop(p.name)) is not None}
            values |= {fold(name): value for name, value in assignments(assigned or ()).items()}
            for name, fields in groups.items():
                given[name] = own[name].annotation(**{field: given.pop(field) for field in fields})
            command(values=values, **given)

        options = [
            option.replace(kind=option.KEYWORD_ONLY)
            for name, each in own.items()
            for option in groups.get(name, {name: each}).values()
        ]
        options += *map(_flag, parameters), _option("assigned", _SET)
        options.sort(key=lambda option: option.default is not option.empty)  # required ones first
        expanded.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
        expanded.__annotations__ = {option.name: option.annotation for option in options}
        return expanded

    return decorate


def _option(name: str, annotation: object) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=None, annotation=annotation)


def _flag(parameter: Parameter) -> inspect.Parameter:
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
    return _option(parameter.name, Annotated[kind | None, option])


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
