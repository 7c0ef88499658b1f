"""A position restated on the rows of a price history, whose windows start on every weekday."""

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

_SAME_CALENDAR = 0.05  # a history with this close a count of rows a year has a row a trading day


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
    if (rows := round(time / period)) < 1:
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
    expiries = {
        leg.expiry: INSTANT
        if leg.fixing
        else on_rows(longer * leg.expiry, "the expiry", history, day)
        for leg in problem.liability.legs
    }

    def moved(time: float, close: float) -> float:
        """Move a time to the row of its day's close, without taking it past any expiry."""
        row = round(longer * close / period) * period if valuation.timeline else longer * close
        after = max((new for old, new in expiries.items() if old < time - SAME_TIME), default=0.0)
        before = min((new for old, new in expiries.items() if old >= time - SAME_TIME), default=row)
        return min(row if row > after + SAME_TIME else after + period / 2, before)

    def on_its_row(dividend: Dividend) -> Dividend:
        time = moved(dividend.ex_time, dividend.pay_time)
        return Dividend(time, dividend.amount, time)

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
        if (own := valuation.own_volatility(written)) is None:
            return new
        volatility = own + valuation.shift
        if written.key in valuation.implied and isinstance(written.block.expiry, date):
            price = problem.marks.of_leg(replace(leg, quantity=1.0)).today()
            volatility = implied_volatilities([new], [price], market)[0].volatility or volatility
        return replace(new, volatility=Curve((volatility,)))

    liability = problem.liability.map(restated)
    schedule = replace(problem.schedule, period=period)
    return replace(
        problem, market=market, liability=liability, end=liability.last_expiry, schedule=schedule
    )


def _identity(leg: Leg) -> Leg:
    """Return what a leg keeps when it is bought or sold, or held to expiry."""
    return replace(leg.european, quantity=abs(leg.quantity))
