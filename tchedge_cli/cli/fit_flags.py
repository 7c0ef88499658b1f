"""`fit`."""

from dataclasses import replace
from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.price_options import PriceOptions
from tchedge_cli.cli.record_options import ImpliedColumn, ImpliedUnit, RecordOptions
from tchedge_cli.errors import InputError, log
from tchedge_cli.report.files import check_writable, write_whole

_YAML = (".yaml", ".yml")


def fit(
    config: options.Config,
    *,
    chain: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Quotes to reprice; by default the book's marks."),
    ] = None,
    prices: Annotated[
        str | None, typer.Option(metavar="FILE", help="A history to move like, with --implied.")
    ] = None,
    implied: Annotated[
        str | None, typer.Option(metavar="FILE", help="Its 30-day implied volatility.")
    ] = None,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="heston, jumps, both or elasticity.")
    ] = "heston",
    implied_column: ImpliedColumn = None,
    implied_unit: ImpliedUnit = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first row.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last row.")] = None,
    reading: PriceOptions,
    common: options.Common,
    plot: options.Plot = None,
) -> None:
    """Which world fits these quotes, or this history?

    -o FILE.yaml writes the experiment with that world, ready to run.
    """
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.fit import FitWorld

    record = RecordOptions(None, "1", implied, implied_column, implied_unit, None, start, end)
    if prices is None and (record, reading) != (
        RecordOptions(),
        PriceOptions(ticker=reading.ticker),
    ):
        raise InputError("--prices: it is missing, yet other options describe it; add the file")
    target = common.output if common.output and common.output.suffix.lower() in _YAML else None
    if target:
        check_writable(target)
    common = replace(common, assignments=[*(common.assignments or ()), "sweep=null"])
    shown = replace(common, output=None) if target else common
    reads = [chain, prices, implied]
    runner = Runner.load(config, shown, options.Plotting(plot), reads, [target], reading.ticker)
    has_positions = bool(runner.experiment.positions)
    recorded = None if prices is None else record.of(reading.of(prices, has_positions))
    runner.run(command := FitWorld(model, chain, recorded, reading.ticker))
    if target:
        write_whole(target, command.as_experiment(target).encode())
        log.info("wrote %s; run 'tchedge price %s'", target, target)
