"""Dates as trading time, and the clock that turns it back into calendar time."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import quoted, suggest
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import STEADY

SESSION = timedelta(hours=6.5)
_YEAR = timedelta(days=365)
_PLAIN_CALENDARS = ("weekdays", "always")
_SAME_HOLIDAYS = {"CBOE": "NYSE", "NASDAQ": "NYSE"}


def calendar_named(value: object) -> str:
    if (name := str(value).strip()).lower() in _PLAIN_CALENDARS:
        return name.lower()
    import holidays  # slow to import

    if (name := name.upper()) not in (
        known := [*holidays.list_supported_financial(), *_SAME_HOLIDAYS]
    ):
        fix = suggest(name, [*_PLAIN_CALENDARS, *sorted(set(known))])
        raise ValueError(f"{quoted(value)} is not known; {fix}")
    return name


@dataclass(frozen=True)
class Timeline:
    now: datetime
    close: time
    calendar: str
    last: date  # the latest date that will be asked about
    day: float  # the length of a trading day, in years

    @cached_property
    def _days(self) -> np.busdaycalendar:
        if self.calendar in _PLAIN_CALENDARS:
            return np.busdaycalendar("1111111" if self.calendar == "always" else "1111100")
        import holidays

        name = _SAME_HOLIDAYS.get(self.calendar, self.calendar)
        closed = holidays.financial_holidays(
            name, years=range(self.now.year - 1, self.last.year + 2)
        )
        return np.busdaycalendar([day not in closed.weekend for day in range(7)], list(closed))

    def trading_day(self, day: date, roll: Literal["forward", "backward"]) -> date:
        return date.fromisoformat(str(np.busday_offset(day, 0, roll, busdaycal=self._days)))

    def calendar_time(self, day: date) -> float:
        """To that day's close, on Actual/365."""
        return (datetime.combine(day, self.close) - self.now) / _YEAR

    def trading_time(self, day: date) -> float:
        """To the close of a trading day that is not past."""
        today = self.now.date()
        left = datetime.combine(today, self.close) - self.now
        if self.calendar == "always":
            return self.calendar_time(day)
        todays = min(max(left / SESSION, 0.0), 1.0) * np.is_busday(today, busdaycal=self._days)
        tomorrow = timedelta(days=1)
        later = np.busday_count(today + tomorrow, day + tomorrow, busdaycal=self._days)
        return float(todays + later) * self.day

    @property
    def clock(self) -> Curve:
        """The calendar years in a year of trading time: a Monday has its weekend's interest."""
        days = np.arange(str(self.now.date()), str(self.last), dtype="datetime64[D]")
        days = days[np.is_busday(days, busdaycal=self._days)]
        days = days[int(len(days) and self.calendar_time(days[0].item()) <= 0) :]
        if self.calendar == "always" or not len(days):
            return STEADY
        ends = self.trading_time(first := days[0].item()) + self.day * np.arange(len(days))
        paces = [
            1.0,
            self.calendar_time(first) / ends[0],
            *np.diff(days).astype(int) / 365 / self.day,
        ]
        pieces = zip(pairwise([*paces, 1.0]), [0.0, *ends], strict=True)
        kept = [(float(pace), float(end)) for (pace, after), end in pieces if pace != after]
        return Curve((*(pace for pace, _ in kept), 1.0), tuple(end for _, end in kept))
