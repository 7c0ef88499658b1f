"""`history`, and reading a price file in Python."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tchedge_cli.jobs.command import command, plain_function
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import argument

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.model.history import History
    from tchedge_cli.options.shared import AnyPrices


class ReadOptions(shared.PriceFile):
    """A price history, and how to read it."""

    prices: AnyPrices = argument(
        kinds.PRICES, shared.PRICES_HELP, kw_only=False, metavar="PRICES", is_stored=True
    )


class HistoryOptions(ReadOptions, shared.Drawing):
    """The options of `history`."""


@plain_function(ReadOptions)
def read_prices(job: Job[ReadOptions]) -> History:
    """Read a price history, with the keywords that settle what its file leaves open.

    Returns
    -------
    History
        For use as any other function's `prices`.

    Examples
    --------
    >>> tchedge.read_prices("sample", column="Close").column
    'Close'
    """
    from tchedge_cli.jobs.histories import history_of

    return history_of(job)


@command(
    HistoryOptions,
    question="How was my price file read, and what was its volatility?",
    example="history sample --plot prices.png",
)
def history(job: Job[HistoryOptions]) -> Result:
    """Return how the prices were read, and their volatility.

    Returns
    -------
    pandas.DataFrame
        One row.

    Examples
    --------
    >>> tchedge.history("sample").first_date[0]
    '2015-01-01'
    """
    from tchedge_cli.experiments.backtesting.rows import history_row
    from tchedge_cli.experiments.sweep import to_frame
    from tchedge_cli.jobs.histories import history_of
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.report.layouts import View

    read = history_of(job)

    def draw() -> Figure:
        from tchedge_cli.report.decision_plots import price_history

        return price_history(read)

    view = View(f"{read.source}, as read", transpose=True)
    caption = (
        f"{len(read.prices):,} rows, {read.periods_per_year:g} a year; {read.dropped:,} dropped"
    )
    return Result(to_frame([history_row(read)]), view, draw, caption)
