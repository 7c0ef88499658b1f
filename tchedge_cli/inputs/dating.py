"""When an experiment's legs expire and its dividends go ex, in trading time from now."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from tchedge_cli.inputs.blocks import LegBlock, MarketBlock
from tchedge_cli.inputs.exchanges import Exchange
from tchedge_cli.inputs.timeline import ALL_NIGHT, Timeline
from tchedge_cli.model.dates import INSTANT, SAME_TIME
from tchedge_cli.model.market import Dividend
from tchedge_cli.syntax.fields import BadKey
from tchedge_cli.syntax.moments import parse_clock, parse_moment

_LONGEST_LIFE = 100  # years
_NOON = time(12)
_AT_THE_OPEN = 2 * INSTANT  # after the close before it, and after a leg that expires just then


class Dating:
    """The times of one market's legs and dividends. What qualifies them is in `warnings`.

    `legs` are keyed as in book.0, and `day` is the length of a trading day. With `counts_hours`, a
    date alone is read as the time of its close, so that legs keep their own times of expiry.
    """

    def __init__(
        self,
        block: MarketBlock,
        legs: Mapping[str, LegBlock],
        day: float,
        counts_hours: bool = False,
    ) -> None:
        self.block = block
        self.legs = legs
        self.day = day
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.is_future = block.future
        if block.future is None:
            self.is_future = any(leg.is_on_a_future for leg in legs.values())
        self.timeline = self._timeline(counts_hours)
        self.lives = dict(self._lives())  # of the legs that have not expired

    def _timeline(self, counts_hours: bool) -> Timeline | None:
        block = self.block
        steps = block.volatility if isinstance(block.volatility, tuple) else ()
        whens = {f"{key}.expiry": leg.expiry for key, leg in self.legs.items()}
        whens |= {f"market.volatility.{n}.until": step.until for n, step in enumerate(steps)}
        whens |= {f"market.dividends.{n}.date": d.date for n, d in enumerate(block.dividends or ())}
        if not (dated := {key: when for key, when in whens.items() if isinstance(when, date)}):
            return None
        if block.date is None:
            raise BadKey(
                "market.date",
                f"missing, yet {next(iter(dated))} is a date; add 'date: today', or give a time "
                "such as 6m",
            )
        today, clock = parse_moment(block.date)
        close = parse_clock(block.close) if block.close else None
        # The clock must outlast every leg, even where the exchange has many holidays.
        undated = max((each for each in whens.values() if not isinstance(each, date)), default=0)
        last = max(today + timedelta(days=400 * undated), *dated.values()) + timedelta(days=14)
        exchange = Exchange(block.calendar or "weekdays", today.year)
        if clock and block.timezone:
            given = datetime.combine(today, clock, ZoneInfo(block.timezone))
            there = given.astimezone(self._zone(exchange))
            today = there.date()
            clock = there.time()
        if counts_hours and clock is None:  # a date alone is that day's close
            clock = close or exchange.hours(today).close
        timeline = Timeline(today, clock, close, exchange, last, self.day)
        if unknown := [day.year for day in (today, *dated.values()) if not timeline.covers(day)]:
            self.warnings.append(
                f"the holidays of {exchange.name} in {min(unknown)} are not known, so they count "
                "as trading days"
            )
        if self.is_future and clock and exchange.name != "always":
            self._note_evenings(exchange)
        expiries = (self._own_expiry(leg, timeline) for leg in self.legs.values())
        return replace(timeline, expiries=tuple(set(filter(None, expiries))))

    def _zone(self, exchange: Exchange) -> ZoneInfo | None:
        """Return the zone of the timeline. The exchange's own close is on its own clock."""
        given = ZoneInfo(self.block.timezone) if self.block.timezone else None
        return (given or exchange.zone) if self.block.close else (exchange.zone or given)

    def _note_evenings(self, exchange: Exchange) -> None:
        if exchange.hours().length < ALL_NIGHT:
            self.notes.append(
                f"the calendar {exchange.name} has no evening session, so a future's trading "
                "overnight is not counted; 'calendar: CME' counts it"
            )

    def _own_expiry(self, leg: LegBlock, timeline: Timeline) -> datetime | None:
        """Return when a leg expires on the timeline's clock, if that is known not to be a close."""
        if leg.settles == "open" and isinstance(leg.expiry, date):
            return timeline.morning(timeline.trading_day(leg.expiry, "backward"))
        if not (leg.expiry_time and timeline.time_of_day and isinstance(leg.expiry, date)):
            return None
        day = timeline.trading_day(leg.expiry, "backward")
        clock, _, theirs = leg.expiry_time.partition(" ")
        moment = datetime.combine(day, parse_clock(clock))
        if theirs:
            if (ours := self._zone(timeline.exchange)) is None:
                return None
            moment = moment.replace(tzinfo=ZoneInfo(theirs)).astimezone(ours).replace(tzinfo=None)
        return min(moment, timeline.close(day)) if timeline.is_half_day(day) else moment

    def trading_time(self, when: float | date, roll: Literal["forward", "backward"]) -> float:
        """Return a time, or a date's close, as trading time. It is negative if it is past."""
        if not isinstance(when, date):
            return when
        assert self.timeline is not None
        day = self.timeline.trading_day(when, roll)
        ahead = self.timeline.calendar_time(self.timeline.close(day))
        return ahead if ahead <= 0 else self.timeline.trading_time(day)

    def _lives(self) -> Iterator[tuple[str, float]]:
        for key, leg in self.legs.items():
            if (life := self._life(leg)) < 0:
                self.warnings.append(f"the {leg.name(self.day)} has expired, and is left out")
                continue
            if life > _LONGEST_LIFE:
                raise BadKey(f"{key}.expiry", "is past the limit of 100 years; check the date")
            if self.timeline and isinstance(day := leg.expiry, date):
                last = self.timeline.trading_day(day, "backward")
                if last != day:
                    self.warnings.append(f"{day} is no trading day, so that expiry is {last}")
            yield key, max(life, INSTANT)

    def _life(self, leg: LegBlock) -> float:
        timeline = self.timeline
        to_close = self.trading_time(leg.expiry, "backward")
        if timeline is None or not isinstance(leg.expiry, date):
            return to_close
        day = timeline.trading_day(leg.expiry, "backward")
        if moment := self._own_expiry(leg, timeline):
            return timeline.time_to(moment)
        if timeline.time_of_day is None:
            # A date alone is that day's close, by which an expiry in the morning is past.
            is_morning = leg.expiry_time and parse_clock(leg.expiry_time[:5]) < _NOON
            return -1.0 if is_morning and day == timeline.today else to_close
        is_last_day = day == timeline.today or 0 < to_close < self.day - SAME_TIME
        if is_last_day and not (self.block.close or leg.settles):
            self._check_close_will_do(leg)
        return to_close

    def _check_close_will_do(self, leg: LegBlock) -> None:
        """Refuse to take the exchange's close for a leg's time of expiry, where it need not be."""
        if leg.expiry_time:
            raise BadKey(
                "market.timezone",
                f"missing, and the {leg.name(self.day)} ends at {leg.expiry_time} on this, its "
                "last day; say on which clock market.date is, or give market.calendar",
            )
        if self.is_future and leg.type != "forward":
            raise BadKey(
                "market.close",
                f"missing, and the {leg.name(self.day)} is on a future and on its last day; give "
                "the time at which it expires, on the clock of market.date, such as 13:30",
            )

    def is_ex(self, when: float | date) -> bool:
        """Tell whether a dividend is already out of the spot, as it is all through its ex-date."""
        if not isinstance(when, date) or self.timeline is None:
            return False
        return self.timeline.trading_day(when, "forward") <= self.timeline.today

    def dividends(self, end: float) -> tuple[Dividend, ...]:
        """Return the cash dividends that are yet to go ex, and do so by `end`."""
        found = []
        for each in self.block.dividends or ():
            paid = self.trading_time(each.date, "forward")
            ex = max(paid - self.day, 0.0) + _AT_THE_OPEN if isinstance(each.date, date) else paid
            if not self.is_ex(each.date) and ex <= end + SAME_TIME:
                found.append(Dividend(ex, each.amount, paid))
        return tuple(sorted(found))

    def since(self, earlier: "Dating") -> float:
        """Return the trading time that has passed since an earlier moment."""
        if not (self.timeline and earlier.timeline):
            return 0.0
        day = max(self.timeline.next_close, earlier.timeline.next_close)
        return earlier.timeline.trading_time(day) - self.timeline.trading_time(day)
