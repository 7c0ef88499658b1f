"""Commands that work on a price history."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tchedge_cli.cli import options, price_options
from tchedge_cli.cli.destination import Destination, check_distinct, check_plot
from tchedge_cli.errors import InputError, log


def history(
    prices: price_options.Prices,
    column: price_options.Column = None,
    ticker: price_options.Ticker = None,
    sheet: price_options.Sheet = None,
    date_order: price_options.DateOrder = None,
    decimal: price_options.Decimal = None,
    periods: price_options.Periods = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
) -> None:
    """How was my price file read, and what was its volatility?"""
    from tchedge_cli.experiments.history import history_row
    from tchedge_cli.experiments.sweep import to_frame
    from tchedge_cli.readers.prices.reader import Reading, load_history
    from tchedge_cli.report.formats import Report

    destination = Destination.checked(form, output)
    check_plot(plot)
    check_distinct([prices], [output, plot])
    reading = Reading(column, ticker, sheet, date_order, decimal, periods)
    read = load_history(prices, reading)
    provenance = {"command": "history", "options": {"prices": prices} | asdict(reading)}
    frame = to_frame([history_row(read)])
    destination.send(Report.of(frame, f"{prices}, as read", provenance, transpose=True))
    if plot:
        from tchedge_cli.report.canvas import save
        from tchedge_cli.report.decision_plots import price_history

        save(partial(price_history, read), plot)


def backtest(
    config: options.Config,
    prices: price_options.Prices,
    trailing: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH", help="Hedge at the volatility of the last 63 rows, or 3m, say."
        ),
    ] = None,
    step: Annotated[
        str, typer.Option(metavar="LENGTH", help="Rows, or a time, between windows' starts.")
    ] = "1",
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
    column: price_options.Column = None,
    ticker: price_options.Ticker = None,
    sheet: price_options.Sheet = None,
    date_order: price_options.DateOrder = None,
    decimal: price_options.Decimal = None,
    periods: price_options.Periods = None,
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """How would each strategy have done on this price history?"""
    from tchedge_cli.cli.job import Job
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.experiments.backtest import Backtest
    from tchedge_cli.experiments.statement import chosen_window, statement_rows
    from tchedge_cli.experiments.summary import Result
    from tchedge_cli.experiments.sweep import Row, to_frame
    from tchedge_cli.inputs.schema import Scenario
    from tchedge_cli.readers.prices.reader import Reading, load_history
    from tchedge_cli.report.formats import Report

    if window and not ledger:
        raise InputError("--window: it picks the ledger's window; add --ledger FILE")
    statement = Destination.checked(None, ledger, fallback=options.Format.csv)
    job = Job.load("backtest", config, assignments, form, output, plot, [prices], [ledger])
    reading = Reading(column, ticker, sheet, date_order, decimal, periods)
    job.options = {"prices": prices, "trailing": trailing, "step": step, "by_window": by_window}
    job.options |= asdict(reading)
    posed = partial(
        Backtest.of, history=load_history(prices, reading), step=step, trailing=trailing
    )
    first = posed(job.experiment.scenario)
    with job.guarded():
        shown = chosen_window(first, window)
    latest: list[Result] = []

    def rows(scenario: Scenario) -> list[Row]:
        test = posed(scenario)
        latest[:] = results = test.run(executor)
        return test.window_rows(results) if by_window else test.rows(results)

    with open_executor(workers, scheduler) as executor:
        title = "Backtested P&L in present value" + ("" if by_window else ", with standard errors")
        job.run(title, rows, executor, lambda each: posed(each).check(), transpose=not by_window)
    if ledger:
        with job.guarded():
            frame = to_frame(statement_rows(first, shown))
        start = first.history.label(first.starts[shown])
        statement.send(Report.of(frame, f"The window from {start}", job.provenance))
        ends = ", ".join(f"{result.name} {result.pnl[shown]:.4f}" for result in latest)
        log.info("%s holds the window from %s, whose P&L is: %s", ledger, start, ends)
    if plot:
        from tchedge_cli.report.decision_plots import pnl_by_start

        job.draw(lambda: pnl_by_start(latest, first.history, first.starts))
