"""An exchange's trading days, opening hours and time zone.

Holidays come from `holidays`, which is quick and looks far ahead, where it knows the exchange. The
rest comes from `exchange_calendars`, which is slower, and so is read only where the hour matters.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from tchedge_cli.errors import log, quoted, suggest
from tchedge_cli.syntax.moments import in_zone, needs_zone

PLAIN_CALENDARS = ("weekdays", "always")
_SAME_HOLIDAYS = {"CBOE": "NYSE", "NASDAQ": "NYSE"}
_SAME_HOURS = {"XJPX": "XTKS", "XCME": "CMES", "XNSE": "XBOM", "XSHE": "XSHG", "ENX": "XPAR"}
_WITHOUT_ZONE = (None, *PLAIN_CALENDARS)
_YEARS_AHEAD = 10


class Hours(NamedTuple):
    """A day's session, on the exchange's own clock."""

    close: time = time(16)
    length: timedelta = timedelta(hours=6.5)


class Sessions(NamedTuple):
    """An exchange's zone, the hours of each trading day that is known, and its usual hours."""

    zone: ZoneInfo
    hours: dict[date, Hours]
    usual: Hours


def calendar_named(value: object) -> str:
    """Return a calendar's name as it is listed, or raise a `ValueError` that suggests one."""
    name = str(value).strip()
    if name.lower() in PLAIN_CALENDARS:
        return name.lower()
    name = name.upper()
    if name in _with_holidays():
        return name
    import exchange_calendars

    others = [each for each in exchange_calendars.get_calendar_names() if each.isalpha()]
    if name not in others:
        fix = suggest(name, [*PLAIN_CALENDARS, *sorted({*_with_holidays(), *others})])
        raise ValueError(f"{quoted(value)} is not known; {fix}")
    return name


def zone_named(value: object) -> str:
    """Return a time zone's name as it is listed, or raise a `ValueError` that suggests one."""
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(str(value).strip()).key
    known = {name.lower(): name for name in available_timezones()}
    name = str(value).strip().lower()
    if name not in known:
        raise ValueError(f"{quoted(value)} is not known; write it like America/New_York or UTC")
    return known[name]


def _with_holidays() -> list[str]:
    import holidays

    return [*holidays.list_supported_financial(), *_SAME_HOLIDAYS]


def _holidays(name: str, years: range | None = None) -> Any:
    import holidays

    return holidays.financial_holidays(_SAME_HOLIDAYS.get(name, name), years=years)


@lru_cache(maxsize=8)
def _sessions(name: str, year: int) -> Sessions | None:
    """Return the sessions from the year before `year` on, as far as they are known."""
    import exchange_calendars

    known = exchange_calendars.get_calendar_names(include_aliases=False)
    if name not in known and name in _with_holidays():
        market = _holidays(name).market
        name = _SAME_HOURS.get(market, market)
        if name not in known:
            return None
    try:
        calendar = exchange_calendars.get_calendar(
            name, f"{year - 1}-01-01", f"{year + _YEARS_AHEAD}-12-31"
        )
    except ValueError:  # its holidays are announced year by year, so take those that are known
        calendar = exchange_calendars.get_calendar(name)
        calendar = exchange_calendars.get_calendar(name, end=calendar.bound_max())
    closes = calendar.closes.dt.tz_convert(calendar.tz).dt.time
    lengths = (calendar.closes - calendar.opens).to_numpy().astype("timedelta64[s]").tolist()
    hours = dict(zip(calendar.sessions.date, map(Hours, closes, lengths), strict=True))
    last_year = list(hours.values())[-250:]
    usual, _ = Counter(last_year).most_common(1)[0]
    return Sessions(zone=calendar.tz, hours=hours, usual=usual)


@dataclass(frozen=True)
class Exchange:
    """A named trading calendar, for dates from the year before `year` onwards."""

    name: str
    year: int

    @property
    def _known(self) -> Sessions | None:
        return None if self.name in PLAIN_CALENDARS else _sessions(self.name, self.year)

    @property
    def zone(self) -> ZoneInfo | None:
        return self._known.zone if self._known else None

    def hours(self, day: date | None = None) -> Hours:
        """Return that day's session, or the usual one."""
        known = self._known
        if known is None:
            return Hours()
        return known.hours.get(day, known.usual) if day else known.usual

    @lru_cache(maxsize=16)  # noqa: B019 (an exchange is a small value)
    def trading_days(self, last: date) -> tuple[np.busdaycalendar, range]:
        """Return the trading days up to `last`, and the years whose holidays are known."""
        if self.name in PLAIN_CALENDARS:
            weekmask = "1111111" if self.name == "always" else "1111100"
            return np.busdaycalendar(weekmask), range(9999)
        if self.name in _with_holidays():
            closed = _holidays(self.name, range(self.year - 1, last.year + 2))
            week = [day not in closed.weekend for day in range(7)]
            years = range(closed.start_year, closed.end_year + 1)
            return np.busdaycalendar(week, list(closed)), years
        assert self._known is not None
        days = np.array(list(self._known.hours), dtype="datetime64[D]")
        recent_weekdays = {each.weekday() for each in days[-200:].tolist()}
        week = [day in recent_weekdays for day in range(7)]
        closed = np.setdiff1d(np.arange(days[0], days[-1]), days)
        years = range(days[0].item().year, days[-1].item().year + 1)
        return np.busdaycalendar(week, closed), years


def zone_of(market: dict[str, Any]) -> ZoneInfo | None:
    """Return the time zone that a `market` block names, or else that of its calendar.

    An unknown name gives None here, and is reported when the block is validated.
    """
    with suppress(ValueError):
        if market.get("timezone") is not None:
            return ZoneInfo(zone_named(market["timezone"]))
        if market.get("calendar") is not None:
            return Exchange(calendar_named(market["calendar"]), date.today().year).zone
    return None


def on_exchange_clock(market: dict[str, Any]) -> dict[str, Any]:
    """Return a `market` block with `now`, `today` and offsets turned into its own local time."""

    def local(block: dict[str, Any]) -> dict[str, Any]:
        given = block.get("date")
        if not needs_zone(given):
            return block
        zone = zone_of(market)
        if zone is None and market.get("calendar") not in _WITHOUT_ZONE:
            log.warning("that calendar has no time zone; give market.timezone")
        with suppress(ValueError):
            return block | {"date": in_zone(given, zone)}
        return block

    marked = market.get("marked")
    converted = local(market)
    if isinstance(marked, dict):
        return converted | {"marked": local(marked)}
    return dict(converted)
