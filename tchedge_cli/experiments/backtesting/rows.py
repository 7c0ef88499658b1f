"""`history`: how a price file was read."""

from bisect import bisect_left, bisect_right
from datetime import datetime, time

import pandas as pd

from tchedge_cli.errors import InputError, located, quoted
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.model.history import History
from tchedge_cli.readers.dates import parse_dates


def history_row(history: History) -> Row:
    """Return the row of `history`: how the prices were read, and their volatility."""
    periods = history.periods_per_year
    return {
        "column": history.column,
        "rows": len(history.prices),
        "dropped": history.dropped,
        "first_date": history.label(0) if history.dates else None,
        "first_price": history.prices[0],
        "last_date": history.label(-1) if history.dates else None,
        "last_price": history.prices[-1],
        "periods_per_year": int(periods) if periods == int(periods) else periods,
        "volatility": history.volatility,
    }


def row_at(
    history: History, when: str, option: str, clamped: bool = False, before: bool = False
) -> int:
    """Return the first row on or after a date, or the row at a position counted from 1.

    `before` takes the last on or before it. If `clamped`, it may lie outside the history.
    """
    with located(option):
        is_year = clamped and history.dates is not None and len(when) == 4
        if when.isascii() and when.isdigit() and len(when) < 8 and not is_year:
            row = int(when) - 1
        elif history.dates is None:
            raise InputError(f"{history.source} has no dates; give a position, counted from 1")
        else:
            day_of_year = "12-31" if before else "01-01"
            moment = _moment(f"{when}-{day_of_year}" if is_year else when)
            if not history.is_intraday or moment.time() == time():
                moment = datetime.combine(moment, time.max if before else time())
            if before:
                row = bisect_right(history.dates, moment) - 1
            else:
                row = bisect_left(history.dates, moment)
            if not clamped and moment.date() < history.dates[0].date():
                row = -1
        if clamped:
            return min(max(row, 0), len(history.prices) - 1)
        if not 0 <= row < len(history.prices):
            first = history.label(0)
            last = history.label(len(history.prices) - 1)
            raise InputError(f"{when} is not in {history.source}; choose from {first} to {last}")
    return row


def _moment(when: str) -> datetime:
    order = "ymd" if when[:4].isdigit() else None
    try:
        return parse_dates(pd.Series([when]), order).local.tolist()[0]
    except InputError:
        raise InputError(f"cannot read {quoted(when)}; write it like 2024-01-31") from None
