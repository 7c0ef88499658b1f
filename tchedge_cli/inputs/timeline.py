"""Dates as trading time, and the clock that turns it back into calendar time.

Every trading day is equally long in trading time, and spends it evenly over its session. So a half
day runs faster, a lunch break counts as trading, and nothing passes between two sessions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.inputs.exchanges import Exchange, Hours
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import STEADY

_YEAR = timedelta(days=365)
_DAY = timedelta(days=1)
ALL_NIGHT = timedelta(hours=20)  # a session at least this long has an evening
_DAY_SESSION = timedelta(hours=7.5)  # from the open of New York's shares to CME's close
_HALF_HOUR = timedelta(minutes=30)
_LAST_LOOK = timedelta(minutes=5)  # before the close: about the latest that an order can be worked


@dataclass(frozen=True)
class Timeline:
    """The trading days and hours from now on.

    Without a time of day it counts whole days from today's close, and no hours are read.
    """

    today: date
    time_of_day: time | None
    given_close: time | None
    exchange: Exchange
    last: date  # the latest date that will be asked about
    day: float  # the length of a trading day, in years
    expiries: tuple[datetime, ...] = ()  # of the legs that have a time of day of their own

    @property
    def _days(self) -> np.busdaycalendar:
        """The trading days. They are not kept here, since they cannot be sent to a cluster."""
        return self.exchange.trading_days(self.last)[0]

    def covers(self, day: date) -> bool:
        """Tell whether the holidays of that day's year are known."""
        return day.year in self.exchange.trading_days(self.last)[1]

    @cached_property
    def now(self) -> datetime:
        if self.time_of_day is None:
            return self.close(self.today)
        return datetime.combine(self.today, self.time_of_day)

    def close(self, day: date) -> datetime:
        """Return when legs expire on that day. A half day ends early, whatever close is given."""
        if self.time_of_day is None:
            return datetime.combine(day, self.given_close or Hours().close)
        own = self.exchange.hours(day).close
        given = self.given_close or own
        return datetime.combine(day, min(given, own) if self.is_half_day(day) else given)

    def is_half_day(self, day: date) -> bool:
        return self.exchange.hours(day).close < self.exchange.hours().close

    def open(self, day: date) -> datetime:
        """Return when that day's session begins, which may be on the evening before."""
        return self.close(day) - self.exchange.hours(day).length

    def morning(self, day: date) -> datetime:
        """Return when a leg that settles at the open does so, which is never the evening before."""
        length = self.exchange.hours(day).length
        return self.close(day) - (_DAY_SESSION if length >= ALL_NIGHT else length)

    def trading_day(self, day: date, roll: Literal["forward", "backward"]) -> date:
        return date.fromisoformat(str(np.busday_offset(day, 0, roll, busdaycal=self._days)))

    @cached_property
    def next_close(self) -> date:
        """The trading day whose session is under way, or else is the next to begin."""
        day = self.trading_day(self.today, "forward")
        return day if self.close(day) > self.now else self.trading_day(day + _DAY, "forward")

    def calendar_time(self, moment: datetime) -> float:
        """Return the years until then, on Actual/365."""
        return (moment - self.now) / _YEAR

    def _share_left(self, day: date, moment: datetime) -> float:
        """Return the share of a day's session that lies after a moment before its close."""
        return min((self.close(day) - moment) / (self.close(day) - self.open(day)), 1.0)

    def trading_time(self, day: date) -> float:
        """Return the trading time to the close of a trading day that is not past."""
        if self.exchange.name == "always":
            return self.calendar_time(self.close(day))
        first = self.next_close
        share = 1.0 if self.time_of_day is None else self._share_left(first, self.now)
        later = np.busday_count(first + _DAY, day + _DAY, busdaycal=self._days)
        return float(share + later) * self.day

    def _in_session(self, day: date, moment: datetime) -> float:
        return self.trading_time(day) - self._share_left(day, moment) * self.day

    def time_to(self, moment: datetime) -> float:
        """Return the trading time to an open or to one of `expiries`, or −1 once it is past.

        For an expiry outside a session, as at the open, the night before counts as its share of the
        hours from close to close, and not as nothing.
        """
        if moment <= self.now:
            return -1.0
        if self.exchange.name == "always":
            return self.calendar_time(moment)
        trading, calendar = self._knots
        return float(np.interp(self.calendar_time(moment), calendar, trading))

    def looks(self) -> Iterator[tuple[datetime, float]]:
        """Yield each half hour that is left of today's session, with the trading time until it."""
        day = self.next_close
        if self.time_of_day is None or (day != self.today and self.open(day) > self.now):
            return
        if any(self.now < moment <= self.open(day) for moment in self.expiries):
            return  # the position will be another by then
        is_endless = self.exchange.name == "always"
        last = self.close(day) - _LAST_LOOK
        moment = self.now if is_endless else max(self.now, self.open(day))
        while moment < last:
            moment = min(moment + _HALF_HOUR - timedelta(minutes=moment.minute % 30), last)
            yield (
                moment,
                self.calendar_time(moment) if is_endless else self._in_session(day, moment),
            )

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        """The trading times and the calendar times of now, each close, and `expiries`."""
        every = np.arange(str(self.next_close), str(self.last), dtype="datetime64[D]")
        days = every[np.is_busday(every, busdaycal=self._days)].tolist()
        first = self.trading_time(self.next_close)
        knots = {self.close(day): first + n * self.day for n, day in enumerate(days)}
        knots[self.now] = 0.0
        for moment in self.expiries:
            day = self.trading_day(moment.date(), "forward")
            if max(self.now, self.open(day)) < moment < self.close(day):
                knots[moment] = self._in_session(day, moment)
            elif day == self.next_close and self.now < moment <= self.open(day):
                night_and_day = self.close(day) - self.close(
                    self.trading_day(day - _DAY, "backward")
                )
                knots[moment] = first * min((moment - self.now) / night_and_day, 1.0)
        moments = sorted(knots)
        trading = np.array([knots[moment] for moment in moments])
        return trading, np.array([self.calendar_time(moment) for moment in moments])

    @cached_property
    def clock(self) -> Curve:
        """The calendar years in a year of trading time: a Monday has its weekend's interest."""
        if self.exchange.name == "always":
            return STEADY
        trading, calendar = self._knots
        paces = np.array([1.0, *(np.diff(calendar) / np.diff(trading)), 1.0])
        changes = ~np.isclose(paces[:-1], paces[1:], rtol=1e-10, atol=0)
        return Curve((*paces[:-1][changes].tolist(), 1.0), tuple(trading[changes].tolist()))
