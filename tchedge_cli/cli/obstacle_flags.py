"""`obstacle`."""

from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.price_options import Ticker


def obstacle(
    config: options.Config,
    *,
    spots: Annotated[
        list[float] | None,
        typer.Option("--spot", metavar="PRICE", help="Repeatable; by default round the strikes."),
    ] = None,
    kinks: Annotated[
        bool, typer.Option("--kinks", help="List the kinks and when they smooth out instead.")
    ] = False,
    ticker: Ticker = None,
    common: options.Common,
    plotting: options.Plotting,
) -> None:
    """What are the value, the delta and the kinks of the obstacle problem?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.obstacle import Obstacle

    Runner.load(config, common, plotting, ticker=ticker).run(Obstacle(spots, kinks))
