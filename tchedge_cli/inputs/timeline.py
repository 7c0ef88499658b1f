"""Dates as trading time, and the clock that turns it back into calendar time."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.inputs.exchanges import Exchange, Hours
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import STEADY

_YEAR, _DAY = timedelta(days=365), timedelta(days=1)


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

    @cached_property
    def _days(self) -> np.busdaycalendar:
        return self._calendar[0]

    @cached_property
    def _calendar(self) -> tuple[np.busdaycalendar, range]:
        return self.exchange.trading_days(self.last)

    def covers(self, day: date) -> bool:
        """Tell whether the holidays of that day's year are known."""
        return day.year in self._calendar[1]

    @cached_property
    def now(self) -> datetime:
        if self.time_of_day is None:
            return self.close(self.today)
        return datetime.combine(self.today, self.time_of_day)

    def close(self, day: date) -> datetime:
        """Return when legs expire on that day. A half day ends early, whatever close is given."""
        if self.time_of_day is None:
            return datetime.combine(day, self.given_close or Hours().close)
        own, usual = self.exchange.hours(day).close, self.exchange.hours().close
        given = self.given_close or own
        return datetime.combine(day, min(given, own) if own < usual else given)

    def trading_day(self, day: date, roll: Literal["forward", "backward"]) -> date:
        return date.fromisoformat(str(np.busday_offset(day, 0, roll, busdaycal=self._days)))

    def calendar_time(self, day: date) -> float:
        """Return the years to that day's close, on Actual/365."""
        return (self.close(day) - self.now) / _YEAR

    def trading_time(self, day: date) -> float:
        """Return the trading time to the close of a trading day that is not past."""
        if self.exchange.name == "always":
            return self.calendar_time(day)
        todays = 0.0
        if self.time_of_day is not None and np.is_busday(self.today, busdaycal=self._days):
            left = min(self.close(self.today) - self.now, self.exchange.hours(self.today).length)
            todays = min(max(left / self.exchange.hours().length, 0.0), 1.0)
        later = np.busday_count(self.today + _DAY, day + _DAY, busdaycal=self._days)
        return float(todays + later) * self.day

    def time_to_open(self, day: date) -> float:
        """Return the trading time that `clock` takes to that day's open, or −1 once it is past."""
        close = self.close(day)
        if (opens := close - self.exchange.hours(day).length) <= self.now:
            return -1.0
        eve = self.trading_day(day - _DAY, "backward")
        before = self.trading_time(eve) if self.close(eve) > self.now else 0.0
        start = max(self.close(eve), self.now)
        return before + (self.trading_time(day) - before) * (opens - start) / (close - start)

    @property
    def clock(self) -> Curve:
        """The calendar years in a year of trading time: a Monday has its weekend's interest."""
        every = np.arange(str(self.today), str(self.last), dtype="datetime64[D]")
        days = every[np.is_busday(every, busdaycal=self._days)].tolist()
        days = days[int(len(days) and self.calendar_time(days[0]) <= 0) :]
        if self.exchange.name == "always" or not days:
            return STEADY
        ends = self.trading_time(days[0]) + self.day * np.arange(len(days))
        gaps = ((late - early) / _YEAR for early, late in pairwise(map(self.close, days)))
        paces = [1.0, self.calendar_time(days[0]) / ends[0], *(gap / self.day for gap in gaps)]
        pieces = zip(pairwise([*paces, 1.0]), [0.0, *ends], strict=True)
        kept = [(float(pace), float(end)) for (pace, after), end in pieces if pace != after]
        return Curve((*(pace for pace, _ in kept), 1.0), tuple(end for _, end in kept))
