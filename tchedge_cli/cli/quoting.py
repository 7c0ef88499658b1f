"""Commands that answer from formulas and solvers."""

from functools import partial
from typing import Annotated

import typer

from tchedge_cli.cli import options


def price(
    config: options.Config,
    greeks: Annotated[
        bool, typer.Option("--greeks", help="Show each leg's Black-Scholes greeks instead.")
    ] = False,
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """What should I quote for this book under each strategy?"""
    from tchedge_cli.cli.job import Job
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.experiments.price import check_price, greek_rows, price_rows
    from tchedge_cli.experiments.regions import band_strategies, regions

    job = Job.load("price", config, assignments, form, output, plot)
    job.options = {"greeks": greeks}
    with job.guarded():
        drawn = band_strategies(job.experiment.scenario) if plot else {}
    with open_executor(workers, scheduler) as executor:
        if greeks:
            job.run("Black-Scholes greeks", greek_rows, executor)
        else:
            marginal = job.experiment.scenario.existing_book
            title = "Marginal quotes, given existing_book" if marginal else "Quotes"
            job.run(title, lambda scenario: price_rows(scenario, executor), executor, check_price)
    if plot:
        from tchedge_cli.report.band_plots import no_trade_regions

        job.draw(lambda: no_trade_regions(regions(drawn), "Where to buy, sell and wait today"))


def obstacle(
    config: options.Config,
    spots: Annotated[
        list[float] | None,
        typer.Option("--spot", metavar="PRICE", help="Repeatable; by default round the strikes."),
    ] = None,
    kinks: Annotated[
        bool, typer.Option("--kinks", help="List the kinks and when they smooth out instead.")
    ] = False,
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
) -> None:
    """What are the value, the delta and the kinks of the obstacle problem?"""
    from tchedge_cli.cli.job import Job
    from tchedge_cli.engine.executor import Executor
    from tchedge_cli.experiments import obstacle as experiment

    job = Job.load("obstacle", config, assignments, form, output, plot)
    job.options = {"spots": spots, "kinks": kinks}
    if kinks:
        job.columns = experiment.KINK_COLUMNS
        title, rows = "Kinks, and the time to expiry below which each exists", experiment.kink_rows
    else:
        title, rows = "The obstacle problem", partial(experiment.obstacle_rows, spots=spots or ())
    job.run(title, rows, Executor(), experiment.obstacle_strategy)
    if plot:
        from tchedge_cli.report.value_plots import value_functions

        curves = experiment.value_curves(job.experiment.scenario)
        job.draw(lambda: value_functions(curves, "Value function of the obstacle problem"))
