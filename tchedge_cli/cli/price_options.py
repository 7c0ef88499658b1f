"""The argument and the options of commands that read a price file."""

from typing import Annotated

import typer

Prices = Annotated[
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
