"""`compare`."""

from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.price_options import Ticker


def compare(
    config: options.Config,
    *,
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="Rank by indifference, sd or es.")
    ] = "indifference",
    ticker: Ticker = None,
    common: options.Common,
    plotting: options.Plotting,
    machines: options.Machines,
) -> None:
    """Which strategy, at which setting, is best for my costs and risk aversion?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.compare import Compare

    Runner.load(config, common, plotting, ticker=ticker).run(Compare(objective), machines)
