"""`price`, and its `--greeks`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from tchedge_cli.jobs.command import command, function
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import shell_flag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result

_UNITS = (
    "value to rho have the sign of the book, {}. delta is in shares, gamma in shares for a move "
    "of 1 in the spot, theta for a year, and vega and rho for a move of 100%."
)
_DESK_UNITS = (
    "The last four are your own position's: theta_day for a day (on the calendar, if the leg has a "
    "date), and vega_point for one point of volatility."
)
_REST = (
    "A shift is the quote in points of volatility. All-in quotes include the first trade and the "
    "unwind. --details shows the rest."
)
_MAIN = (
    "bid",
    "ask",
    "black_scholes",
    "world_value",
    "delta",
    "bid_shift",
    "ask_shift",
    "bid_all_in",
    "ask_all_in",
)


class PriceOptions(shared.Common):
    """The options of `price`."""

    greeks: bool = shell_flag(
        kinds.SWITCH, "Show each leg's Black-Scholes greeks instead.", default=False, is_stored=True
    )
    details: bool = shell_flag(kinds.SWITCH, "Show every column, and each method.", default=False)


@command(
    PriceOptions,
    question="What should I quote for this book under each strategy?",
    example="price call --set costs.round_trip=1%",
)
def price(job: Job[PriceOptions]) -> Result:
    """Return what each strategy would bid and ask for the book.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, with `bid`, `ask`, `black_scholes`, `delta` and more.

    Examples
    --------
    >>> quotes = tchedge.price("smooth").set_index("strategy")
    >>> print(quotes.ask["leland"].round(2))
    -2.31
    """
    from tchedge_cli.experiments.quoting.quotes import check_price, price_rows
    from tchedge_cli.jobs.result import Result, frame_of
    from tchedge_cli.report.layouts import View

    if job.options.greeks:
        job.options.warn_unused("details", "the greeks have no more columns")
        return _greeks(job)
    scenario = job.one_scenario()
    title = "Marginal quotes, given existing_book" if scenario.existing_book else "Quotes"
    view = View(title, keys=("strategy",), plotted=("bid", "ask"))
    if not job.options.details:
        view = replace(
            view, main=_MAIN, across_a_sweep=_MAIN, rest=_REST, transpose=not job.columns
        )
    draw = _regions(job)
    answers = job.each_point(view, partial(price_rows, executor=job.executor), check_price)
    return Result(frame_of(job, view, answers), view, draw)


@function(shared.Common)
def greeks(job: Job[shared.Common]) -> Result:
    """Return the value and the greeks of each leg and of the book, without costs.

    Returns
    -------
    pandas.DataFrame
        A row for each leg, and one for their sum.

    Examples
    --------
    >>> print(tchedge.greeks("desk").position_delta.iloc[-1].round())
    -560.0
    """
    return _greeks(job)


def _greeks(job: Job[shared.Common]) -> Result:
    from tchedge_cli.experiments.quoting.greeks import greek_rows
    from tchedge_cli.jobs.result import Result, frame_of
    from tchedge_cli.report.layouts import View

    job.keep_to_one_thread()
    whose = "the opposite of yours" if job.one_scenario().side == "short" else "which is yours"
    notes = [_UNITS.format(whose), _DESK_UNITS]
    view = View("Values and greeks", keys=("leg",), plotted=("value", "delta"), notes=notes)
    draw = _regions(job)
    return Result(frame_of(job, view, job.each_point(view, greek_rows)), view, draw)


def _regions(job: Job[shared.Common]) -> Callable[[], Figure]:
    """Return what draws today's bands. If a plot is asked for and there are none, refuse now."""
    from tchedge_cli.experiments.quoting.regions import band_strategies, regions

    scenario = job.experiment.scenario
    if job.draws_one_point:
        with job.guarded():
            band_strategies(scenario)

    def draw() -> Figure:
        from tchedge_cli.report.band_plots import no_trade_regions

        return no_trade_regions(
            regions(band_strategies(scenario)), "Where to buy, sell and wait today"
        )

    return draw
