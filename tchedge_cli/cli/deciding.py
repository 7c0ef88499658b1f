"""Commands that choose a rule and a trade."""

from typing import Annotated

import typer

from tchedge_cli.cli import options, price_options
from tchedge_cli.errors import InputError

_ON_SCREEN = ("strategy", "tuned", "score", "gap", "verdict", "break_even", "sd", "trades")
_SCORES = {
    "indifference": "the certainty equivalent",
    "sd": "the standard deviation",
    "es": "the 95% expected shortfall",
}


def compare(
    config: options.Config,
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="Rank by indifference, sd or es.")
    ] = "indifference",
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Which strategy, at which setting, is best for my costs and risk aversion?"""
    from tchedge_cli.cli.job import Job
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.experiments.compare import Comparison, Family, contestants, objective_named
    from tchedge_cli.experiments.sweep import Row
    from tchedge_cli.inputs.schema import Scenario

    objective = objective_named(objective)
    job = Job.load("compare", config, assignments, form, output, plot)
    job.options, job.on_screen = {"objective": objective}, _ON_SCREEN
    plotted: list[tuple[list[Family], float]] = []

    def rows(scenario: Scenario) -> list[Row]:
        comparison = Comparison.run(scenario, objective, executor)
        if plot:
            plotted.append((comparison.families(executor), comparison.fair_value))
        return comparison.rows()

    with open_executor(workers, scheduler) as executor:
        title = f"Best first. The score is {_SCORES[objective]} of the cost of hedging."
        job.run(title, rows, executor, lambda scenario: contestants(scenario, objective))
    if plot:
        from tchedge_cli.report.decision_plots import frontier

        job.draw(lambda: frontier(*plotted[0]))


def hedge(
    config: options.Config,
    holding: Annotated[
        float, typer.Option(metavar="N", help="The shares held now; negative if short.")
    ],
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
    column: price_options.Column = None,
    ticker: price_options.Ticker = None,
    sheet: price_options.Sheet = None,
    date_order: price_options.DateOrder = None,
    decimal: price_options.Decimal = None,
    periods: price_options.Periods = None,
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
) -> None:
    """I hold N shares: what do I trade now?"""
    from dataclasses import asdict

    from tchedge_cli.cli.job import Job
    from tchedge_cli.engine.executor import Executor
    from tchedge_cli.experiments.hedge import Past, hedge_rows
    from tchedge_cli.experiments.simulate import check_simulation
    from tchedge_cli.readers.prices.reader import Reading, load_history

    reading = Reading(column, ticker, sheet, date_order, decimal, periods)
    if prices is None and (since or reading != Reading()):
        raise InputError("--prices: it is missing, yet other options describe it; add the file")
    job = Job.load("hedge", config, assignments, form, output, also_reads=[prices])
    job.options = {"holding": holding, "prices": prices, "since": since} | asdict(reading)
    past = None if prices is None else Past.since(load_history(prices, reading), since)
    title = "Shares to trade now; no trade is due between lower and upper"
    job.run(title, lambda each: hedge_rows(each, holding, past), Executor(), check_simulation)
