"""`hedge`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from tchedge_cli.errors import InputError, located, log, option_name
from tchedge_cli.jobs.command import command
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import option, shell_flag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.options.shared import AnyPrices
    from tchedge_cli.report.layouts import View

_TITLE = "Each rule's trade, its band, and the prices at which it trades again today"


class HedgeOptions(shared.PriceFile, shared.Common):
    """The options of `hedge`."""

    holding: float | None = option(
        kinds.NUMBER,
        "The shares held, negative if short; by default the position file's.",
        default=None,
        metavar="N",
        is_stored=True,
        key="holding",
    )
    prices: AnyPrices | None = option(
        kinds.PRICES,
        "Prices up to today, for rules that depend on the path.",
        default=None,
        metavar="FILE",
        flags=("--prices", "--history"),
        is_stored=True,
    )
    since: Any = option(
        kinds.DATE,
        "When the position was opened; by default at the first price.",
        default=None,
        metavar="DATE",
        is_stored=True,
        needs="prices",
    )
    details: bool = shell_flag(kinds.SWITCH, "Show every rule and its band.", default=False)


@command(HedgeOptions, question="What do I trade now?", example="hedge account --details")
def hedge(job: Job[HedgeOptions]) -> Result:
    """Return the trade that each strategy would make now, for each underlying.

    Returns
    -------
    pandas.DataFrame
        A row for each underlying and strategy, with `action`, `trade` and `advice`. An underlying
        that cannot be understood has one row, whose `action` is "stop".

    Examples
    --------
    >>> trades = tchedge.hedge("account", {"strategies": ["black-scholes"]})
    >>> trades[["ticker", "instrument", "trade"]].values.tolist()[-1]
    ['SPX', '/MES', 5.0]
    """
    from tchedge_cli.experiments.hedging import account, next_trade
    from tchedge_cli.experiments.sweep import to_frame
    from tchedge_cli.jobs.histories import history_of
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.report.advice import briefing, stress_table

    job.keep_to_one_thread()
    options = job.options
    experiment = job.experiment
    _check_for_one(job)
    past = None
    if options.has("prices"):
        past = next_trade.PastPrices.since(history_of(job), options.since)
    view = _view(job)
    if experiment.tickers:
        answers = job.each_point(view, account.rows_or_stop)
    else:
        rows_of = partial(next_trade.hedge_rows, holding=options.holding, past=past)
        answers = job.each_point(view, rows_of, partial(next_trade.check, holding=options.holding))
    with located(experiment.source):
        trades = account.Trades.of(experiment, answers)

    def draw() -> Figure:
        from tchedge_cli.report.hedge_plots import net_deltas

        (advice,) = trades.advice
        return net_deltas(
            [next_trade.exposure(scenario, row) for scenario, row in advice if scenario]
        )

    brief = None
    if not experiment.swept_keys:
        brief = partial(briefing, trades.advice[0], view, options.details)
    elif experiment.tickers:
        brief = partial(stress_table, trades.advice, experiment.swept_keys, view, options.details)
    to_plot = to_frame(trades.advice_and_totals()) if experiment.tickers else None
    return Result(
        to_frame(trades.rows),
        view,
        draw,
        to_plot=to_plot,
        brief=brief,
        exit_code=int(trades.has_stops),
    )


def _check_for_one(job: Job[HedgeOptions]) -> None:
    """Refuse for an account the options that can be true of only one underlying."""
    from tchedge_cli.readers.names import listed

    experiment = job.experiment
    for name in ("prices", "holding"):
        if experiment.tickers and job.options.has(name):
            fix = f"give {option_name('ticker')}, one of {listed(experiment.tickers)}"
            raise InputError(
                f"it is for one underlying; {fix}", experiment.source, option_name(name)
            )
    if job.options.has("holding") and any(key.endswith("holding") for key in experiment.swept_keys):
        log.warning("%s is given, so the sweep of holding is not used", option_name("holding"))


def _view(job: Job[HedgeOptions]) -> View:
    from tchedge_cli.report.layouts import View

    experiment = job.experiment
    main = ["action", "trade", "target", "cost", "next_below", "next_above"]
    if job.options.details:
        main += ["lower", "upper"]
    valuations = (point.scenario.valuation for point in experiment.points)
    is_what_if = any("market." in key for key in experiment.swept_keys)
    if is_what_if or any(valuation.marked is not valuation for valuation in valuations):
        main.append("pnl")
    if not experiment.tickers:
        return View(_TITLE, keys=("strategy",), main=main, plotted=("trade",))
    return View(_TITLE, keys=("ticker", "strategy"), main=main, plotted=("pnl", "trade"))
