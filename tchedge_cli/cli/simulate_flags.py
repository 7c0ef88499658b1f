"""`simulate`."""

from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.price_options import Ticker


def simulate(
    config: options.Config,
    *,
    by_path: Annotated[
        bool, typer.Option("--by-path", help="Give each path's P&L instead.")
    ] = False,
    explain: options.Explain = False,
    ticker: Ticker = None,
    common: options.Common,
    plotting: options.Plotting,
    machines: options.Machines,
) -> None:
    """What P&L does each strategy give on the same simulated paths?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.simulate import Simulate

    Runner.load(config, common, plotting, ticker=ticker).run(Simulate(by_path, explain), machines)
