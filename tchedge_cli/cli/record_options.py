"""The options of commands that run on rolling windows of a history."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from tchedge_cli.commands.history import Prices
    from tchedge_cli.commands.record import HistoryInputs

ImpliedColumn = Annotated[str | None, typer.Option(metavar="NAME", help="Their column.")]
ImpliedUnit = Annotated[str | None, typer.Option(metavar="UNIT", help="percent or fraction.")]


@dataclass
class RecordOptions:
    """The options that say which windows to use, and at which volatility."""

    trailing: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH", help="Hedge at the volatility of the last 63 rows, or 3m, say."
        ),
    ] = None
    step: Annotated[
        str, typer.Option(metavar="LENGTH", help="Rows, or a time, between windows' starts.")
    ] = "1"
    implied: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Sell, mark and hedge at its implied volatilities."),
    ] = None
    implied_column: ImpliedColumn = None
    implied_unit: ImpliedUnit = None
    hedge_at: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="daily (default) or opening implied volatility."),
    ] = None
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="No window starts earlier.")
    ] = None
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="No window ends later.")
    ] = None

    def of(self, prices: "Prices") -> "HistoryInputs":
        from tchedge_cli.commands.record import HistoryInputs

        return HistoryInputs(prices, **asdict(self))
