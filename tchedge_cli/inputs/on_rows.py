"""A position with its times restated as whole rows of a price history.

A backtest replays the position on many windows of the history. The windows start on different
weekdays, so the position's own calendar dates do not apply to them.
"""

from dataclasses import replace
from datetime import date

from tchedge_cli.errors import InputError, log
from tchedge_cli.inputs.valuation import Valuation
from tchedge_cli.marks.implied import implied_volatilities
from tchedge_cli.model.book import Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import DAY, INSTANT, SAME_TIME, spell_time
from tchedge_cli.model.history import History
from tchedge_cli.model.market import STEADY, Dividend
from tchedge_cli.problem import Problem

# A history is taken to have one row for each trading day if its rows a year are within this
# fraction of the calendar's trading days a year.
_SAME_CALENDAR = 0.05


def day_ratio(valuation: Valuation, history: History) -> float:
    """Return the length of the history's trading day over that of the experiment's.

    The `weekdays` calendar has 261 a year, where a share's history has 252.
    """
    days = round(1 / valuation.day)
    rows = history.periods_per_year
    if valuation.timeline is None and valuation.day == DAY:
        return 1.0
    if abs(rows / days - 1) < _SAME_CALENDAR:
        return days / rows
    return 1.0 if days == 365 else days * DAY


def row_length(valuation: Valuation, history: History) -> float:
    """Return the time between two rows, in the experiment's own trading time."""
    return history.period / day_ratio(valuation, history)


def on_rows(time: float, what: str, history: History, day: float) -> float:
    """Return a time rounded to whole rows, of which it must have at least one."""
    period = history.period
    rows = round(time / period)
    if rows < 1:
        raise InputError(
            f"{what} of {spell_time(time, day)} is shorter than a row of {history.source}, "
            f"which is {spell_time(period, day)}; use finer prices"
        )
    if abs(rows - time / period) > 1e-6:
        log.info("%s of %s is rounded to %d rows", what, spell_time(time, day), rows)
    return rows * period


def problem_on_rows(problem: Problem, valuation: Valuation, history: History) -> Problem:
    """Return the problem that each window poses, in which every time is a count of rows.

    No window has weekends of its own, so interest and volatilities count trading time alone. A
    dated leg that was given a price keeps that price.
    """
    longer = day_ratio(valuation, history)
    period = history.period
    given = problem.market
    day = longer * given.day
    expiries: dict[float, float] = {}  # from each expiry as given to the same expiry on the rows
    for leg in problem.liability.legs:
        if leg.fixing:
            expiries[leg.expiry] = INSTANT
        else:
            expiries[leg.expiry] = on_rows(longer * leg.expiry, "the expiry", history, day)

    def moved(time: float, close: float) -> float:
        """Move a time to the row of its day's close, without taking it past any expiry."""
        row = longer * close
        if valuation.timeline:
            row = round(row / period) * period
        earlier = [new for old, new in expiries.items() if old < time - SAME_TIME]
        later = [new for old, new in expiries.items() if old >= time - SAME_TIME]
        previous_expiry = max(earlier, default=0.0)
        next_expiry = min(later, default=row)
        if row <= previous_expiry + SAME_TIME:
            row = previous_expiry + period / 2
        return min(row, next_expiry)

    def on_its_row(dividend: Dividend) -> Dividend:
        time = moved(dividend.ex_time, dividend.pay_time)
        return Dividend(ex_time=time, amount=dividend.amount, pay_time=time)

    breaks = (moved(each, each) if each > 0 else each for each in given.volatility.breaks)
    market = replace(
        given,
        volatility=Curve(given.volatility.values, tuple(sorted(breaks))),
        clock=STEADY,
        marked_clock=None,
        dividends=tuple(map(on_its_row, given.dividends)),
        day=day,
    )
    held = {_identity(each.leg): each for each in valuation.held}

    def restated(leg: Leg) -> Leg:
        written = held[_identity(leg)]
        new = replace(leg, expiry=expiries[leg.expiry], volatility=None, is_on_calendar=False)
        own = valuation.own_volatility(written)
        if own is None:
            return new
        volatility = own + valuation.shift
        if written.key in valuation.implied and isinstance(written.block.expiry, date):
            price = problem.marks.of_leg(replace(leg, quantity=1.0)).today()
            (implied,) = implied_volatilities([new], [price], market)
            volatility = implied.volatility or volatility
        return replace(new, volatility=Curve((volatility,)))

    liability = problem.liability.map(restated)
    schedule = replace(problem.schedule, period=period)
    return replace(
        problem, market=market, liability=liability, end=liability.last_expiry, schedule=schedule
    )


def _identity(leg: Leg) -> Leg:
    """Return a key that identifies a leg whether it is long or short, American or European."""
    return replace(leg.european, quantity=abs(leg.quantity))
