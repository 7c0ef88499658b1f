"""`backtest`, and the ledger of one of its windows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tchedge_cli.errors import log
from tchedge_cli.jobs.command import command, function
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import argument, option, shell_flag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tchedge_cli.experiments.backtesting.windows import HistorySpan
    from tchedge_cli.experiments.sweep import Answer, Row
    from tchedge_cli.inputs.schema import Scenario
    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.options.shared import AnyPrices
    from tchedge_cli.report.layouts import View

_CAVEATS = {"kurtosis": "The error of kurtosis is unreliable: few histories see its tails."}
_WINDOW_HELP = "When the ledger's window starts; by default the latest one."


class _Prices(shared.Config):
    """The history, whose place is between the experiment and its changes."""

    prices: AnyPrices | None = argument(
        kinds.PRICES,
        shared.PRICES_HELP,
        default=None,
        kw_only=False,
        metavar="PRICES",
        is_stored=True,
    )


class _OnHistory(shared.Explaining, shared.Windows, shared.Common, _Prices):
    """What a backtest and a ledger have in common."""


class BacktestOptions(_OnHistory):
    """The options of `backtest`."""

    by_window: bool = option(
        kinds.SWITCH,
        "Give each window's P&L in place of statistics.",
        default=False,
        is_stored=True,
    )
    ledger: Path | None = shell_flag(
        kinds.OUTPUT, "Also write one window, trade by trade.", default=None, metavar="FILE"
    )
    window: Any = shell_flag(kinds.DATE, _WINDOW_HELP, default=None, metavar="DATE", needs="ledger")


class LedgerOptions(_OnHistory):
    """The options of `ledger`."""

    window: Any = option(kinds.DATE, _WINDOW_HELP, default=None)


@command(
    BacktestOptions,
    question="How would each strategy have done on this price history?",
    example="backtest call sample --implied sample --explain",
)
def backtest(job: Job[BacktestOptions]) -> Result:
    """Return each strategy's P&L over rolling windows of a history.

    A window starts on each row, is rescaled to start at the market's spot, and runs to the last
    expiry. `prices` may be left out only if `config` is a stored result of this function.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, with the columns of `simulate`, and `windows`, `worst_start` and
        `drawdown`.

    Examples
    --------
    >>> result = tchedge.backtest("implied", "sample", implied="sample", step="1m")
    >>> result[["strategy", "premium"]].round(1).values.tolist()
    [['black-scholes', 2.4], ['whalley-wilmott', 2.4]]
    """
    from tchedge_cli.engine.explain import PARTS
    from tchedge_cli.experiments.backtesting import results
    from tchedge_cli.experiments.backtesting.windows import Windows
    from tchedge_cli.experiments.sweep import Answer
    from tchedge_cli.jobs.histories import span_of
    from tchedge_cli.jobs.result import Result, frame_of

    first = job.one_scenario()
    options = job.options
    span = span_of(job)
    details = PARTS if options.explain else ()
    write_ledger = _ledger_writer(job, span, options.ledger) if options.ledger else None

    def check(scenario: Scenario) -> object:
        return results.lineup_for(Windows.of(scenario, span))

    def compute(scenario: Scenario) -> Answer:
        windows = Windows.of(scenario, span)
        kept = details if options.by_window else (*details, "lowest")
        found = results.backtest(windows, job.executor, results.lineup_for(windows), kept)
        rows_of = results.window_rows if options.by_window else results.summary_rows
        return Answer(rows_of(windows, found), found)

    def draw() -> Figure:
        from tchedge_cli.report.decision_plots import pnl_by_start

        return pnl_by_start(answers[0].detail, span.history, Windows.of(first, span).starts)

    view = _view(options)
    answers = job.each_point(view, compute, check)
    return Result(frame_of(job, view, answers), view, draw, write_more=write_ledger)


def _view(options: BacktestOptions) -> View:
    from tchedge_cli.experiments import summary
    from tchedge_cli.report.layouts import View

    title = "Backtested P&L in present value"
    if options.by_window:
        return View(title, keys=("strategy", "start"))
    columns = summary.columns_of(options.explain)
    return View(
        f"{title}, with standard errors",
        keys=("strategy",),
        columns=(*columns, "windows", *summary.TAIL_COLUMNS, "worst_start", "drawdown"),
        plotted=("mean", "sd"),
        transpose=True,
        caveats=_CAVEATS,
        hidden=("skew", "kurtosis"),
        across_a_sweep=summary.MAIN_COLUMNS,
    )


@function(LedgerOptions)
def ledger(job: Job[LedgerOptions]) -> Result:
    """Return one window of a backtest, trade by trade.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy and date. The last `present_value` is the window's P&L.

    Examples
    --------
    >>> tchedge.ledger("implied", "sample", window="2020-03-02").date[0]
    '2020-03-02'
    """
    from tchedge_cli.jobs.histories import span_of
    from tchedge_cli.jobs.result import Result, frame_of
    from tchedge_cli.report.layouts import View

    job.one_scenario()
    view = View("One window", keys=("strategy", "date"))
    answers = job.each_point(view, partial(_statement, job, span_of(job)))
    return Result(frame_of(job, view, answers), view)


def _statement(
    job: Job[BacktestOptions | LedgerOptions], span: HistorySpan, scenario: Scenario
) -> list[Row]:
    from tchedge_cli.experiments.backtesting.statement import chosen_window, statement_rows
    from tchedge_cli.experiments.backtesting.windows import Windows

    windows = Windows.of(scenario, span)
    window = chosen_window(windows, job.options.window)
    has_every_row = job.options.explain or span.implied is not None
    return statement_rows(windows, window, job.executor, has_every_row)


def _ledger_writer(job: Job[BacktestOptions], span: HistorySpan, path: Path) -> Callable[[], None]:
    """Check the ledger's file and its window now, and return what writes it after the backtest."""
    from tchedge_cli.experiments.backtesting.statement import chosen_window
    from tchedge_cli.experiments.backtesting.windows import Windows
    from tchedge_cli.experiments.sweep import to_frame
    from tchedge_cli.jobs.destination import Destination
    from tchedge_cli.jobs.result import report_of
    from tchedge_cli.report.layouts import View

    destination = Destination.checked(None, path, fallback="csv")
    job.require_one_point(path)
    (point,) = job.experiment.points
    with job.guarded():
        windows = Windows.of(point.scenario, span)
        window = chosen_window(windows, job.options.window)
    start = span.history.label(windows.starts[window])

    def write() -> None:
        with job.guarded():
            frame = to_frame(point.swept | row for row in _statement(job, span, point.scenario))
        view = View(f"The window from {start}", keys=("strategy", "date"))
        destination.send(report_of(job, frame, view))
        ends = frame.groupby("strategy", sort=False)["present_value"].last()
        listed = ", ".join(f"{name} {pnl:.4f}" for name, pnl in ends.items())
        log.info("%s holds the window from %s, whose P&L is: %s", path, start, listed)

    return write
