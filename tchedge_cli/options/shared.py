"""The groups of options that several commands share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tchedge_cli.options import kinds
from tchedge_cli.options.model import Options, argument, option, shell_flag
from tchedge_cli.resources import bundled_configs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import FigureBase
    from numpy.typing import ArrayLike

    from tchedge_cli.inputs.experiment import Experiment
    from tchedge_cli.model.history import History

    AnyPrices = str | Path | pd.Series | pd.DataFrame | ArrayLike | History
    AnyTable = str | Path | pd.DataFrame

FORMATS = ("table", "csv", "json", "markdown", "latex", "html")
PRICES_HELP = "A CSV, text, xlsx, gz or zip file of prices, or 'sample' (simulated)."


def complete_example(incomplete: str) -> list[str]:
    """Return the bundled examples whose names begin so."""
    return [name for name in bundled_configs() if name.startswith(incomplete)]


def _complete_config(incomplete: str) -> list[str]:
    """Return the examples and experiment files that match. With none, the shell has its own."""
    if not (names := complete_example(incomplete)):
        return []
    return names + [path.name for path in Path().glob("*.y*ml") if path.name.startswith(incomplete)]


class Config(Options):
    """The experiment."""

    config: str | Path | Mapping[str, Any] | Experiment = argument(
        kinds.CONFIG,
        "An experiment file, a bundled example's name, or a JSON result, which brings its options.",
        kw_only=False,
        metavar="CONFIG",
        complete=_complete_config,
    )


class Changes(Options):
    """Changes to an experiment."""

    changes: Mapping[str, Any] | None = argument(
        kinds.CHANGES,
        "Change values by their dotted keys, as in book.0.strike=90.",
        default=None,
        kw_only=False,
        metavar="KEY=VALUE",
        flags=("--set",),
    )


class Picking(Options):
    """Which part of a file is meant, whether of positions, prices or quotes."""

    ticker: str | None = option(
        kinds.NAME,
        "The one to use, of a file that holds several.",
        default=None,
        metavar="NAME",
        is_stored=True,
    )
    sheet: str | Sequence[str] | None = option(
        kinds.NAMES,
        "The sheet of a workbook, or the file in a zip; one for each that has several.",
        default=None,
        metavar="NAME",
        is_stored=True,
    )


class Loading(Changes, Picking, Config):
    """What makes the experiment."""

    positions: AnyTable | None = option(
        kinds.TABLE,
        "A broker's export, in place of the book.",
        default=None,
        metavar="FILE",
        key="positions",
    )
    plugin: str | Path | Sequence[str | Path] | None = option(
        kinds.SCRIPTS, "A Python file with rules of your own.", default=None, metavar="FILE"
    )


class Titled(Options):
    """A name for what is drawn or written."""

    title: str | None = option(
        kinds.TEXT,
        "The title of a plot or a page, and LaTeX's caption.",
        default=None,
        metavar="TEXT",
    )


class Printing(Titled):
    """Where the shell sends a result."""

    format: str | None = shell_flag(
        kinds.one_of(*FORMATS),
        "table, csv, json, markdown, latex or html.",
        default=None,
        metavar="FORMAT",
    )
    output: Path | None = shell_flag(
        kinds.OUTPUT,
        "Its extension picks the format.",
        default=None,
        metavar="FILE",
        flags=("--output", "-o"),
    )


class Drawing(Printing):
    """A plot beside the result."""

    plot: str | Path | FigureBase | bool | None = option(
        kinds.PLOT, "Also draw the result, as png, svg or pdf.", default=None, metavar="FILE"
    )


class Threads(Options):
    """How much of this machine to use."""

    workers: int | None = option(
        kinds.WORKERS, "Threads; by default the usable cores.", default=None, metavar="N"
    )


class Machines(Threads):
    """Where to compute."""

    scheduler: str | None = option(
        kinds.TEXT, "Compute on the Dask cluster at this address.", default=None, metavar="ADDRESS"
    )


class Common(Drawing, Machines, Loading):
    """The options of every command that runs an experiment."""

    columns: Sequence[str] | None = option(
        kinds.COLUMNS,
        "Keep only these columns, with their errors.",
        default=None,
        metavar="A,B",
        is_stored=True,
    )
    y: Sequence[str] | None = option(
        kinds.COLUMNS,
        "The columns to draw against a sweep.",
        default=None,
        metavar="COLUMN",
        needs="plot",
    )


class Explaining(Options):
    """The parts of a P&L."""

    explain: bool = option(
        kinds.SWITCH,
        "Split P&L into edge, gamma and theta, vega, delta and costs.",
        default=False,
        is_stored=True,
    )


class PriceFile(Picking):
    """How to read the option `prices`, which each command declares for its own purpose."""

    column: str | None = option(
        kinds.NAME,
        "The column of prices; by default the adjusted close.",
        default=None,
        metavar="NAME",
        is_stored=True,
        needs="prices",
    )
    date_order: str | None = option(
        kinds.TEXT,
        "dmy, mdy, ymd or ym, for dates like 01/02/24.",
        default=None,
        metavar="ORDER",
        is_stored=True,
        needs="prices",
    )
    decimal: str | None = option(
        kinds.TEXT,
        "point or comma, for prices like 1.234.",
        default=None,
        metavar="MARK",
        is_stored=True,
        needs="prices",
    )
    periods_per_year: float | None = option(
        kinds.NUMBER,
        "Rows a year; by default counted from the dates.",
        default=None,
        metavar="N",
        is_stored=True,
        needs="prices",
    )


class Span(PriceFile):
    """Which days of a history to use, and their implied volatilities."""

    implied: AnyPrices | None = option(
        kinds.PRICES,
        "The implied volatility on each day of the prices.",
        default=None,
        metavar="FILE",
        is_stored=True,
        needs="prices",
    )
    implied_column: str | None = option(
        kinds.NAME,
        "The column that holds it.",
        default=None,
        metavar="NAME",
        is_stored=True,
        needs="implied",
    )
    implied_unit: str | None = option(
        kinds.one_of("percent", "fraction"),
        "percent or fraction, where its size does not tell.",
        default=None,
        metavar="UNIT",
        is_stored=True,
        needs="implied",
    )
    start: object = option(
        kinds.DATE,
        "The first day of the history to use.",
        default=None,
        metavar="DATE",
        flags=("--from",),
        is_stored=True,
        needs="prices",
    )
    end: object = option(
        kinds.DATE,
        "The last day of the history to use.",
        default=None,
        metavar="DATE",
        flags=("--to",),
        is_stored=True,
        needs="prices",
    )


class Windows(Span):
    """How to roll windows over a history, and at which volatility to hedge in them."""

    trailing: str | int | None = option(
        kinds.LENGTH,
        "Hedge at the volatility of the last 63 rows, or 3m, say.",
        default=None,
        metavar="LENGTH",
        is_stored=True,
        needs="prices",
    )
    step: str | int | None = option(
        kinds.LENGTH,
        "Rows, or a time, between windows' starts; by default 1.",
        default="1",
        metavar="LENGTH",
        is_stored=True,
        needs="prices",
    )
    hedge_at: str | None = option(
        kinds.one_of("daily", "opening"),
        "daily (default) or opening implied volatility.",
        default=None,
        metavar="WHEN",
        is_stored=True,
        needs="implied",
    )
