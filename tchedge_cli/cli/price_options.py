"""The argument and the options of commands that read a price file."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from tchedge_cli.commands.history import Prices

PriceFile = Annotated[
    str,
    typer.Argument(
        metavar="PRICES", help="A CSV, text, xlsx, gz or zip file, or 'sample' (simulated)."
    ),
]
Column = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The price column; by default the (adjusted) close."),
]
Ticker = Annotated[str | None, typer.Option(metavar="NAME", help="For a file that holds several.")]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="For a workbook or a zip with several.")
]
DateOrder = Annotated[
    str | None, typer.Option(metavar="ORDER", help="dmy, mdy, ymd or ym, for dates like 01/02/24.")
]
Decimal = Annotated[
    str | None, typer.Option(metavar="MARK", help="point or comma, for prices like 1.234.")
]
Periods = Annotated[
    float | None,
    typer.Option(
        "--periods-per-year", metavar="N", help="Rows a year; by default counted from the dates."
    ),
]


@dataclass
class PriceOptions:
    """The options that settle how a price file is read."""

    column: Column = None
    ticker: Ticker = None
    sheet: Sheet = None
    date_order: DateOrder = None
    decimal: Decimal = None
    periods_per_year: Periods = None

    def of(self, file: str, may_lack_ticker: bool = False) -> "Prices":
        from tchedge_cli.commands.history import Prices
        from tchedge_cli.readers.prices.reader import Reading

        return Prices(file, Reading(**asdict(self), may_lack_ticker=may_lack_ticker))
