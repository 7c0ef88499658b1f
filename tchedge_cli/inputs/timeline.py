"""Dates as trading time, and the clock that turns it back into calendar time."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import quoted, suggest
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import DAY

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
            return ((day - today) + left) / timedelta(days=1) * DAY
        todays = min(max(left / SESSION, 0.0), 1.0) * np.is_busday(today, busdaycal=self._days)
        tomorrow = timedelta(days=1)
        later = np.busday_count(today + tomorrow, day + tomorrow, busdaycal=self._days)
        return float(todays + later) * DAY

    def clock(self, days: Iterable[date]) -> Curve:
        """Between two of these trading days, calendar time is spread evenly over trading time."""
        ahead = sorted(day for day in set(days) if self.calendar_time(day) > 0)
        knots = [(0.0, 0.0), *((self.trading_time(day), self.calendar_time(day)) for day in ahead)]
        paces = ((late[1] - early[1]) / (late[0] - early[0]) for early, late in pairwise(knots))
        return Curve((*paces, 1.0), tuple(knot[0] for knot in knots[1:]))
