"""`price`."""

from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.price_options import Ticker


def price(
    config: options.Config,
    *,
    greeks: Annotated[
        bool, typer.Option("--greeks", help="Show each leg's Black-Scholes greeks instead.")
    ] = False,
    details: Annotated[
        bool, typer.Option("--details", help="Show every column, and each method.")
    ] = False,
    ticker: Ticker = None,
    common: options.Common,
    plotting: options.Plotting,
    machines: options.Machines,
) -> None:
    """What should I quote for this book under each strategy?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.price import Price

    Runner.load(config, common, plotting, ticker=ticker).run(Price(greeks, details), machines)
