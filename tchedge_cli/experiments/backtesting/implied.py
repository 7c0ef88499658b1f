"""A series of implied volatilities, laid on the rows of a price history."""

import numpy as np

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.history import History

UNITS = {"percent": 100.0, "fraction": 1.0}
_LONGEST_GAP = np.timedelta64(7, "D")


def _as_fractions(series: History, unit: str | None) -> Array:
    """Return the volatilities as fractions, judging their unit by size unless it is given."""
    values = series.prices
    typical = float(np.median(series.prices))
    if series.was_percent:
        if unit == "fraction":
            log.warning(
                "%s has percent signs, so %s is not used",
                series.source,
                option_name("implied_unit"),
            )
        unit = "fraction"
    elif unit is None:
        if 1 <= typical <= 5:
            raise InputError(
                f"{series.source}: its volatilities of about {typical:.3g} could be percent or "
                f"fractions; give {option_name('implied_unit', 'percent')} or fraction"
            )
        unit = "percent" if typical > 5 else "fraction"
    values = values / UNITS[unit]
    middle = np.median(values)
    is_odd = (values >= 5) | (values < middle / 30) | (values > 30 * middle)
    if is_odd.any():
        row = int(is_odd.argmax())
        raise InputError(
            f"{series.source}: {series.prices[row]:g} at {series.label(row)} is no volatility as a "
            f"{unit}; correct it, or give {option_name('implied_column')}"
        )
    return values


def aligned(series: History, history: History, unit: str | None) -> tuple[Array, Array]:
    """Return the latest volatility known at each row, or NaN, and its age in days."""
    values = _as_fractions(series, unit)
    if series.dates is None or history.dates is None:
        if series.dates is not history.dates or len(values) != len(history.prices):
            raise InputError(
                f"{series.source}: it cannot be aligned with the prices; give both dates"
            )
        return values, np.zeros(len(values))
    theirs, ours = (np.array(each.dates, dtype="datetime64[us]") for each in (series, history))
    if history.is_intraday and not series.is_intraday:
        theirs = theirs + np.timedelta64(1, "D")  # a close is not known until its day is over
        log.debug("within a day, the implied volatility is that of the day before")
    latest = np.searchsorted(np.maximum.accumulate(theirs), ours, side="right") - 1
    age = ours - theirs[latest]
    has_ended = ours >= theirs.max() + np.timedelta64(1, "D")
    is_known = (latest >= 0) & (age <= _LONGEST_GAP) & ~has_ended
    return np.where(is_known, values[latest], np.nan), age // np.timedelta64(1, "D")
