"""`hedge`."""

from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.price_options import PriceOptions
from tchedge_cli.errors import InputError


def hedge(
    config: options.Config,
    *,
    holding: Annotated[
        float | None,
        typer.Option(metavar="N", help="Shares held, negative if short; by default the file's."),
    ] = None,
    prices: Annotated[
        str | None,
        typer.Option(
            "--prices",
            "--history",
            metavar="FILE",
            help="Prices up to today, for rules that depend on the path.",
        ),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="When the position opened; by default the first row."),
    ] = None,
    details: Annotated[
        bool, typer.Option("--details", help="Show every rule and its band.")
    ] = False,
    reading: PriceOptions,
    common: options.Common,
    plotting: options.Plotting,
) -> None:
    """What do I trade now?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.hedge import Hedge

    if prices is None and (since or reading != PriceOptions(ticker=reading.ticker)):
        raise InputError("--prices: it is missing, yet other options describe it; add the file")
    runner = Runner.load(config, common, plotting, [prices], ticker=reading.ticker)
    past = None if prices is None else reading.of(prices, bool(runner.experiment.positions))
    runner.run(command := Hedge(holding, past, since, details))
    if command.stops:
        raise typer.Exit(1)
