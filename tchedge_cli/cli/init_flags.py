"""`init`: a file to start from."""

import os
from pathlib import Path
from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.names import write_index
from tchedge_cli.cli.streams import write_out
from tchedge_cli.errors import InputError, log
from tchedge_cli.report.files import write_whole
from tchedge_cli.resources import PUBLISHED, bundled_configs
from tchedge_cli.syntax.numerals import listed_as, suggest_name

_GROUPS = {
    "To start with": ("call", "call-spread", "butterfly", "compare"),
    "For a desk": ("account", "desk", "puts", "marginal", "implied", "term-structure"),
    "Other worlds": ("worlds", "elasticity"),
}


def _write_groups(subjects: dict[str, str]) -> None:
    tables = [name for name in subjects if (PUBLISHED / f"{name}.csv").exists()]
    taken = {*tables, *(name for names in _GROUPS.values() for name in names)}
    others = [name for name in subjects if name not in taken]
    groups = {**_GROUPS, "What the papers claim": others, "The papers' tables": tables}
    for index, (heading, names) in enumerate(groups.items()):
        write_out("\n" * bool(index) + f"{heading}\n")
        write_index({name: subjects[name] for name in names})


def init(
    example: Annotated[
        str,
        typer.Argument(
            metavar="[EXAMPLE]", help="A bundled example.", autocompletion=options.complete_example
        ),
    ] = "call",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save it to a new file.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    list_names: options.ListNames = False,
) -> None:
    """Give me a commented experiment file to start from."""
    texts = {name: path.read_text("utf-8") for name, path in bundled_configs().items()}
    if list_names:
        _write_groups({name: text.splitlines()[0].lstrip("# ") for name, text in texts.items()})
        return
    if (name := listed_as(example.lower().removesuffix(".yaml"), texts)) is None:
        raise InputError(f"{example}: no such bundled example; {suggest_name(example, texts)}")
    text = texts[name]
    if output is None:
        write_out(text)
    elif os.path.exists(output) and not force:
        raise InputError(f"{output}: it exists already; choose another name, or add --force")
    else:
        write_whole(output, text.encode())
        log.info("wrote %s; edit it, then run 'tchedge price %s'", output, output)
