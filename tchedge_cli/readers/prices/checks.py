"""What dates say about a history's period, and what looks wrong in it."""

import numpy as np

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.dates import UNITS_PER_YEAR
from tchedge_cli.model.history import History
from tchedge_cli.readers.dates import Moments

_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100])
_SMALLEST_JUMP = 1.4  # a ratio of successive prices
_MOST_JUMPS_NAMED = 3
_FIVE_A_WEEK = 275  # rows a year, with room for a stray weekend


def _days_between(dates: Moments) -> Indices:
    return np.diff(dates) // np.timedelta64(1, "D")


def infer_periods(dates: Moments) -> int:
    """Return the rows in a year, from the gaps between dates."""
    gaps = _days_between(dates)
    typical = float(np.median(gaps))
    if typical <= (4 if len(gaps) < 5 else 1.5):
        by_weekday = np.bincount(dates.astype("datetime64[D]").astype(int) % 7)
        counted = round(365 / gaps[gaps <= 4].mean())  # longer gaps are holes in the data
        days = (by_weekday > by_weekday.max() / 5).sum()  # weekdays that commonly have a row
        if days < 5 and len(gaps) >= 20:
            raise InputError(
                f"it has {days} rows a week; give {option_name('periods_per_year', 52 * days)}"
            )
        return counted if days > 5 and counted > _FIVE_A_WEEK else UNITS_PER_YEAR["d"]
    if 6 <= typical <= 8:
        return UNITS_PER_YEAR["w"]
    if 27 <= typical <= 33:
        return UNITS_PER_YEAR["m"]
    raise InputError(
        f"its rows are about {typical:g} days apart, which is not daily, weekly or monthly; "
        f"give {option_name('periods_per_year')}"
    )


def warn_of_gaps(history: History, dates: Moments) -> None:
    """Warn of stretches of time for which the history has no rows."""
    gaps = _days_between(dates)
    if count := int((gaps > 1.3 * 365 * history.period + 6).sum()):
        log.warning(
            "%s: %d gap(s) in its dates count as one period each; the longest is %d days, after %s",
            history.source,
            count,
            gaps.max(),
            history.label(int(gaps.argmax())),
        )


def warn_of_jumps(history: History, row_numbers: Indices) -> None:
    """Warn of moves so large that they may be splits or mistakes."""
    returns = history.returns
    usual = float(np.median(np.abs(returns))) if len(returns) > 2 else 0.0
    jumps = np.flatnonzero(np.abs(returns) > max(np.log(_SMALLEST_JUMP), 6 * usual))
    for jump in jumps[:_MOST_JUMPS_NAMED]:
        advice = "is unusually large; check that it is real"
        if not history.is_adjusted and (terms := _split_terms(returns, jump, usual)):
            advice = f"fits an unadjusted {terms} split; if it was one, use adjusted prices"
        when = f" ({history.label(jump + 1)})" if history.dates else ""
        log.warning(
            "%s: row %d%s: the move from %g to %g %s",
            history.source,
            row_numbers[jump + 1],
            when,
            history.prices[jump],
            history.prices[jump + 1],
            advice,
        )
    if len(jumps) > _MOST_JUMPS_NAMED:
        log.warning("%s: it has %d such moves in all", history.source, len(jumps))


def _split_terms(returns: Array, jump: int, usual: float) -> str | None:
    """Return the terms of the split that a jump looks like, if it looks like one.

    A split is a round ratio, give or take an ordinary day, and the days after it are calm.
    """
    size = abs(returns[jump])
    after = np.abs(returns[jump + 1 : jump + 4])
    misses = np.abs(np.log(_SPLITS) - size)
    is_calm = size > 20 * usual and after.max(initial=0) <= max(5 * usual, 0.02)
    if misses.min() > np.clip(4 * usual, 0.02, 0.08) or not is_calm:
        return None
    ratio = _SPLITS[misses.argmin()]
    if returns[jump] > 0:
        return None if ratio == 1.5 else f"1-for-{ratio:g}"
    return "3-for-2" if ratio == 1.5 else f"{ratio:g}-for-1"
