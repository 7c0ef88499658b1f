"""Choosing and listing tables, figures and examples by name."""

from collections.abc import Collection
from functools import partial

import typer

from tchedge_cli.cli.streams import write_out
from tchedge_cli.errors import InputError
from tchedge_cli.syntax.numerals import listed_as, suggest_name

name_argument = partial(typer.Argument, metavar="NAME", help="A name from --list, or 'all'.")


def chosen(kind: str, name: str | None, names: Collection[str]) -> list[str]:
    """Return the listed names that the user asked for: one, or all."""
    if name is None:
        raise InputError(f"which {kind}? give a name from 'tchedge {kind} --list', or 'all'")
    if name.lower() == "all":
        return list(names)
    if (listed := listed_as(name, names)) is None:
        raise InputError(f"{name}: no such {kind}; {suggest_name(name, names)}")
    return [listed]


def write_index(descriptions: dict[str, str]) -> None:
    """Print names beside their descriptions."""
    width = max(map(len, descriptions))
    write_out("".join(f"{name:{width}}  {text}\n" for name, text in descriptions.items()))
