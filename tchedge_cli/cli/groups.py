"""Options that go together, declared once as a dataclass and taken as one parameter."""

import inspect
import logging
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Annotated, Any

import typer

from tchedge_cli.errors import log

_Verbose = Annotated[bool, typer.Option("--verbose", help="Also say how the input was understood.")]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as Typer needs it, with each group's fields spelt out, and --verbose."""
    groups, flat = {}, []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            groups[name] = group
            flat += [
                parameter.replace(name=each.name, annotation=each.type, default=each.default)
                for each in fields(group)
            ]
        else:
            flat.append(parameter)

    @wraps(command)
    def call(**given: Any) -> None:
        if given.pop("verbose"):
            log.setLevel(logging.DEBUG)
        for name, group in groups.items():
            given[name] = group(**{each.name: given.pop(each.name) for each in fields(group)})
        command(**given)

    flat.append(
        inspect.Parameter(
            "verbose", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Verbose
        )
    )
    flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call
