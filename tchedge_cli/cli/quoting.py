"""Commands that answer from formulas and solvers."""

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
    workers: options.Workers = None,
) -> None:
    """What should I quote for this book under each strategy?"""
    from tchedge_cli.cli.job import Job
    from tchedge_cli.engine.executor import open_executor
    from tchedge_cli.experiments.price import check_price, greek_rows, price_rows

    job = Job.load("price", config, assignments, form, output)
    job.options = {"greeks": greeks}
    with open_executor(workers) as executor:
        if greeks:
            job.run("Black-Scholes greeks", greek_rows, executor)
        else:
            marginal = job.experiment.scenario.existing_book
            title = "Marginal quotes, given existing_book" if marginal else "Quotes"
            job.run(title, lambda scenario: price_rows(scenario, executor), executor, check_price)
