"""The market and the legs on today's clock, with the volatilities that their prices imply."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time
from itertools import pairwise
from typing import Literal, NamedTuple

from tchedge_cli.inputs.blocks import LegBlock, MarketBlock
from tchedge_cli.inputs.timeline import Timeline
from tchedge_cli.marks.implied import implied_volatility, price_bounds
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import DAY, INSTANT, SAME_TIME
from tchedge_cli.model.history import History
from tchedge_cli.model.market import STEADY, Market
from tchedge_cli.syntax.fields import BadKey
from tchedge_cli.syntax.moments import parse_clock, parse_moment, spell_when

_CLOSE = time(16)


class Held(NamedTuple):
    """A live leg, as it was written and as it is valued."""

    block: LegBlock
    leg: Leg


class Valuation:
    """`books` has each list of legs under its key. What qualifies the result is in `warnings`."""

    def __init__(self, block: MarketBlock, books: Mapping[str, tuple[LegBlock, ...]]) -> None:
        self.block, self.warnings = block, list[str]()
        legs = {f"{key}.{n}": leg for key, book in books.items() for n, leg in enumerate(book)}
        self.steps = block.volatility if isinstance(block.volatility, tuple) else ()
        whens = {f"{key}.expiry": leg.expiry for key, leg in legs.items()}
        whens |= {f"market.volatility.{n}.until": step.until for n, step in enumerate(self.steps)}
        whens |= {f"market.dividends.{n}.date": d.date for n, d in enumerate(block.dividends or ())}
        self.timeline = self._timeline({key: w for key, w in whens.items() if isinstance(w, date)})
        self.knots: list[date] = []
        lives = dict(self._lives(legs))
        if not any(key.startswith("book.") for key in lives):
            raise BadKey("book", "every leg has expired; check market.date and the expiries")
        self.end = max(lives.values())
        self.market = self._market()
        self.held: dict[str, list[Held]] = {key: [] for key in books}
        for key, life in lives.items():
            self.held[key.partition(".")[0]].append(self._held(key, legs[key], life))
        self.is_dated = bool(self.knots) or min(lives.values()) == INSTANT

    def book(self, key: str) -> Book:
        return Book(tuple(held.leg for held in self.held[key]))

    def row_length(self, history: History) -> float:
        """In trading time, of which a dated book's day has the same however many its year has."""
        if not self.is_dated:
            return history.period
        is_always = self.block.calendar == "always"
        days, rows = 365 if is_always else 252, history.periods_per_year
        return DAY if abs(rows / days - 1) < 0.05 else DAY * days / rows

    def _timeline(self, dated: dict[str, date]) -> Timeline | None:
        if not dated:
            return None
        if self.block.date is None:
            raise BadKey(
                "market.date",
                f"missing, yet {next(iter(dated))} is a date; add 'date: today', or give a time "
                "such as 6m",
            )
        day, clock = parse_moment(self.block.date)
        close = parse_clock(self.block.close) if self.block.close else _CLOSE
        now = datetime.combine(day, clock or close)
        return Timeline(now, close, self.block.calendar or "weekdays", max(day, *dated.values()))

    def _time(self, when: float | date, roll: Literal["forward", "backward"]) -> float:
        """In trading time, and negative if it is past."""
        if not isinstance(when, date) or self.timeline is None:
            return float(when)  # type: ignore[arg-type]
        day = self.timeline.trading_day(when, roll)
        if (ahead := self.timeline.calendar_time(day)) <= 0:
            return ahead
        self.knots.append(day)
        return self.timeline.trading_time(day)

    def _is_ex(self, when: float | date) -> bool:
        """Shares go ex at the open."""
        if not isinstance(when, date) or self.timeline is None:
            return False
        return self.timeline.trading_day(when, "forward") <= self.timeline.now.date()

    def _lives(self, legs: dict[str, LegBlock]) -> Iterator[tuple[str, float]]:
        for key, leg in legs.items():
            life = self._time(leg.expiry, "backward")
            if life < 0:
                self.warnings.append(f"the {leg.name} has expired, and is left out")
                continue
            if life > 100:
                raise BadKey(f"{key}.expiry", "is past the limit of 100 years; check the date")
            if self.timeline and isinstance(day := leg.expiry, date):
                last = self.timeline.trading_day(day, "backward")
                self.warnings += [f"{day} is no trading day, so that expiry is {last}"] * (
                    last != day
                )
            yield key, max(life, INSTANT)

    def _market(self) -> Market:
        block = self.block
        ex_dates = [
            (self._time(each.date, "forward"), each.amount)
            for each in block.dividends or ()
            if not self._is_ex(each.date)
        ]
        dividends = tuple(sorted(each for each in ex_dates if 0 < each[0] <= self.end + SAME_TIME))
        untils = [self._time(step.until, "backward") for step in self.steps]
        if any(early >= late for early, late in pairwise(untils)):
            raise BadKey("market.volatility", "give each step a later 'until' than the last")
        if untils and untils[-1] < self.end - SAME_TIME:
            self.warnings.append(
                f"market.volatility ends at {spell_when(self.steps[-1].until)}, "
                "before the last expiry; its last value is kept"
            )
        quoted = Curve(tuple(step.value for step in self.steps), tuple(untils[:-1]))
        quoted = quoted if isinstance(block.volatility, tuple) else Curve((block.volatility,))
        clock = self.timeline.clock(self.knots) if self.timeline else STEADY
        drift = block.rate if block.drift is None else block.drift
        market = Market(
            block.spot, quoted, block.rate, block.dividend_yield, drift, clock, dividends
        )
        if market.escrow(0.0) >= 0.9 * market.spot:
            raise BadKey(
                "market.dividends", "they are worth nearly all of the spot; check the amounts"
            )
        return replace(market, volatility=quoted.times(market.on_clock(1.0)))

    def _held(self, key: str, block: LegBlock, life: float) -> Held:
        size = block.quantity * (block.multiplier or 1)
        leg = Leg(block.type, block.strike, life, size, block.amount or 1.0, block.volatility)
        price = block.mark if block.price is None else block.price
        if life == INSTANT:
            return Held(block, replace(leg, fixing=self.market.spot, volatility=None))
        if price is None:
            return Held(block, leg)
        held = Held(block, replace(leg, volatility=implied_volatility(leg, self.market, price)))
        if held.leg.volatility is None:
            low, high = price_bounds(leg, self.market)
            fault = f"no volatility gives {price:g}: it must lie between {low:.6g} and {high:.6g}"
            if block.mark is None:
                raise BadKey(f"{key}.price", f"{fault}; check it, market.spot and market.date")
            self.warnings.append(f"the {block.name} is valued at market.volatility, since {fault}")
        return held
