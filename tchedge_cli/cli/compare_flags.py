"""`compare`."""

from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.price_options import PriceOptions
from tchedge_cli.cli.record_options import RecordOptions
from tchedge_cli.errors import InputError


def compare(
    config: options.Config,
    *,
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="Rank by indifference, sd or es.")
    ] = "indifference",
    prices: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Tune on its first half, and rank on its second."),
    ] = None,
    finest: Annotated[
        str | None, typer.Option(metavar="TIME", help="The shortest interval to try, such as 1/8d.")
    ] = None,
    record: RecordOptions,
    reading: PriceOptions,
    common: options.Common,
    plotting: options.Plotting,
    machines: options.Machines,
) -> None:
    """Which strategy, at which setting, is best for my costs and risk aversion?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.compare import Compare

    if prices is None and (record, reading) != (
        RecordOptions(),
        PriceOptions(ticker=reading.ticker),
    ):
        raise InputError("--prices: it is missing, yet other options describe it; add the file")
    runner = Runner.load(config, common, plotting, [prices, record.implied], ticker=reading.ticker)
    recorded = (
        None if prices is None else record.of(reading.of(prices, bool(runner.experiment.positions)))
    )
    runner.run(Compare(objective, recorded, finest), machines)
