"""`backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.destination import Destination
from tchedge_cli.cli.price_options import PriceFile, PriceOptions
from tchedge_cli.cli.record_options import RecordOptions
from tchedge_cli.errors import InputError, log


def backtest(
    config: options.Config,
    prices: PriceFile,
    *,
    record: RecordOptions,
    explain: options.Explain = False,
    by_window: Annotated[
        bool, typer.Option("--by-window", help="Give each window's P&L instead.")
    ] = False,
    ledger: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one window, trade by trade.")
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The start of the ledger's; by default the latest."),
    ] = None,
    reading: PriceOptions,
    common: options.Common,
    plotting: options.Plotting,
    machines: options.Machines,
) -> None:
    """How would each strategy have done on this price history?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.backtest import Backtest, WindowLedger
    from tchedge_cli.commands.job import Job, require_one_point

    if window and not ledger:
        raise InputError("--window: it picks the ledger's window; add --ledger FILE")
    destination = Destination.checked(None, ledger, fallback=options.Format.csv)
    runner = Runner.load(
        config, common, plotting, [prices, record.implied], [ledger], reading.ticker
    )
    command = Backtest(
        record.of(reading.of(prices, bool(runner.experiment.positions))), by_window, explain
    )
    if not ledger:
        runner.run(command, machines)
        return
    require_one_point(runner.experiment, ledger)
    job = Job(statement := WindowLedger(command, window), runner.experiment)
    with job.guarded():
        start = statement.start(runner.experiment.scenario)
    runner.run(command, machines)
    ends = job.run().groupby("strategy", sort=False)["present_value"].last()
    destination.send(job.report())
    listed = ", ".join(f"{name} {pnl:.4f}" for name, pnl in ends.items())
    log.info("%s holds the window from %s, whose P&L is: %s", ledger, start, listed)
