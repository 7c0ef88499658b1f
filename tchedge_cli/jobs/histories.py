"""The price history that a command's options name, and the part of it to use."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.experiments.backtesting.implied import aligned
from tchedge_cli.experiments.backtesting.rows import row_at
from tchedge_cli.experiments.backtesting.windows import HistorySpan, rows_in
from tchedge_cli.jobs.job import Job
from tchedge_cli.model.dates import UNITS_PER_YEAR
from tchedge_cli.model.history import History
from tchedge_cli.options import shared
from tchedge_cli.readers.prices.reader import Reading, load_history, take_history
from tchedge_cli.readers.sheets import sheet_among


def history_of(job: Job[shared.PriceFile]) -> History:
    """Read the option `prices`."""
    if (prices := getattr(job.options, "prices", None)) is None:
        reason = "missing; give a file of prices, or 'sample'"
        raise InputError(reason, option_name("prices"))
    if not isinstance(job.options, shared.Config):
        job.check_sheets()
    return _read(prices, _reading(job, prices))


def _reading(job: Job[shared.PriceFile], file: Any) -> Reading:
    options = job.options
    # The ticker may be meant for the positions or the chain, and the prices need not name it.
    has_other_use = isinstance(options, shared.Config) and bool(
        job.experiment.positions or job.experiment.scenario.traded.ticker
    )
    return Reading(
        column=options.column,
        ticker=options.ticker,
        sheet=sheet_among(options.sheet or (), file),
        date_order=options.date_order,
        decimal=options.decimal,
        periods_per_year=options.periods_per_year,
        may_lack_ticker=has_other_use,
    )


def _read(given: Any, reading: Reading) -> History:
    if isinstance(given, str | Path):
        return load_history(given, reading)
    if not isinstance(given, History):
        return take_history(given, reading)
    if reading.of_volatility:
        return given
    needless = [reading.column, reading.date_order, reading.decimal]
    if any(needless) or (reading.ticker and not reading.may_lack_ticker):
        log.warning("a History is already read, so only periods_per_year applies to it")
    return replace(given, periods_per_year=reading.periods_per_year or given.periods_per_year)


def span_of(job: Job[shared.Span]) -> HistorySpan:
    """Read the history, and pick its days, its windows and their volatilities."""
    options = job.options
    history = history_of(job)
    first = 0
    last = len(history.prices) - 1
    if options.start is not None:
        first = row_at(history, str(options.start), option_name("start"), clamped=True)
    if options.end is not None:
        last = row_at(history, str(options.end), option_name("end"), clamped=True, before=True)
    if first >= last:
        raise InputError(
            f"no returns lie between them; choose from {history.label(0)} to {history.label(-1)}",
            f"{option_name('start')}, {option_name('end')}",
        )
    span = HistorySpan(history, first, last)
    if options.implied is not None:
        span = _with_implied(span, _implied_series(job, history), options.implied_unit)
    return _with_windows(span, job) if isinstance(options, shared.Windows) else span


def _with_windows(span: HistorySpan, job: Job[Any]) -> HistorySpan:
    options: shared.Windows = job.options
    trailing = 0
    if options.trailing is not None:
        trailing = rows_in(options.trailing, span.history, option_name("trailing"))
        job.options.warn_unused(
            "hedge_at", f"rules hedge at the estimate of {option_name('trailing')}"
        )
    if trailing == 1:
        reason = "one return has no volatility; give 2 rows or more"
        raise InputError(reason, option_name("trailing"))
    return span._replace(
        step=rows_in(options.step or 1, span.history, option_name("step")),
        trailing=trailing,
        follows_implied=options.hedge_at != "opening",
    )


def _implied_series(job: Job[shared.Span], history: History) -> History:
    """Read the option `implied`. Another file takes the prices' options only if it needs them."""
    options = job.options
    as_prices = replace(
        _reading(job, options.implied),
        column=options.implied_column,
        periods_per_year=history.periods_per_year if history.is_intraday else UNITS_PER_YEAR["d"],
        of_volatility=True,
    )
    if isinstance(options.implied, str) and options.implied == history.source:
        return _read(options.implied, as_prices)
    alone = replace(as_prices, ticker=None, date_order=None, decimal=None)
    try:
        return _read(options.implied, alone)
    except InputError:
        if alone == as_prices:
            raise
    return _read(options.implied, replace(as_prices, may_lack_ticker=True))


def _with_implied(span: HistorySpan, series: History, unit: str | None) -> HistorySpan:
    """Add each row's implied volatility, and keep to the rows that have one."""
    history = span.history
    option = option_name("implied")
    if np.array_equal(series.prices, history.prices):
        fix = option_name("implied_column")
        raise InputError(f"its column '{series.column}' holds the prices; give {fix}", option)
    implied, ages = aligned(series, history, unit)
    known = span.first + np.flatnonzero(~np.isnan(implied[span.first : span.last + 1]))
    if not len(known):
        raise InputError(f"{series.source} covers none of those dates; use another file", option)
    if len(gaps := np.flatnonzero(np.diff(known) > 1)):
        raise InputError(
            f"{series.source} has nothing for over a week before "
            f"{history.label(known[gaps[0] + 1])}; fill the gap, or avoid it with "
            f"{option_name('start')} or {option_name('end')}",
            option,
        )
    carried = 0 if history.is_intraday else int((ages[known] > 0).sum())
    log.debug(
        "%s: implied volatility is its column '%s', from %s to %s%s",
        series.source,
        series.column,
        history.label(known[0]),
        history.label(known[-1]),
        f"; {carried:,} missing day(s) take the one before" if carried else "",
    )
    return span._replace(implied=implied, first=int(known[0]), last=int(known[-1]))
