"""Arguments and options that several commands share."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tchedge_cli.resources import bundled_configs


class Format(StrEnum):
    """The formats in which a result can be written."""

    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    html = "html"


def complete_example(incomplete: str) -> list[str]:
    """Return the bundled examples whose names begin so."""
    return [name for name in bundled_configs() if name.startswith(incomplete)]


def _complete_config(incomplete: str) -> list[str]:
    """Return the bundled names and experiment files that match.

    With none, the shell offers its own.
    """
    if not (names := complete_example(incomplete)):
        return []
    return names + [path.name for path in Path().glob("*.y*ml") if path.name.startswith(incomplete)]


Config = Annotated[
    str,
    typer.Argument(
        metavar="CONFIG",
        help="An experiment file, a JSON result, or a bundled example's name.",
        autocompletion=_complete_config,
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a value, as in book.0.strike=90."),
]
FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        case_sensitive=False,
        help="table, csv, json, markdown, latex or html.",
    ),
]
OutputFile = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Its extension picks the format."),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a png, svg or pdf.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Threads; by default the usable cores."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster."),
]
Explain = Annotated[
    bool, typer.Option("--explain", help="Split P&L into edge, gamma, vega, delta and costs.")
]
Title = Annotated[
    str | None, typer.Option(metavar="TEXT", help="For a plot, a page and LaTeX's caption.")
]
ListNames = Annotated[bool, typer.Option("--list", help="List the names.")]


@dataclass
class Common:
    """The options of every command that takes an experiment."""

    assignments: Set = None
    positions: Annotated[
        str | None, typer.Option(metavar="FILE", help="A broker's export, in place of the book.")
    ] = None
    plugins: Annotated[
        list[Path] | None,
        typer.Option("--plugin", metavar="FILE", help="A Python file with rules of your own."),
    ] = None
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="Only these, with their errors.")
    ] = None
    form: FormatOption = None
    output: OutputFile = None
    title: Title = None


@dataclass
class Plotting:
    """The options that ask for a plot."""

    plot: Plot = None
    y: Annotated[
        list[str] | None,
        typer.Option("--y", metavar="COLUMN", help="What to draw against a sweep; repeatable."),
    ] = None


@dataclass
class Machines:
    """The options that say where to compute."""

    workers: Workers = None
    scheduler: Scheduler = None
