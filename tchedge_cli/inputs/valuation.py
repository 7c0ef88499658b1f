"""The market and the legs at one moment, each leg with the volatility at which it is marked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import log
from tchedge_cli.inputs.blocks import LegBlock, MarketBlock, VolatilityStep
from tchedge_cli.inputs.exchanges import Exchange
from tchedge_cli.inputs.timeline import Timeline
from tchedge_cli.marks.american import marks_of, may_pay_to_exercise
from tchedge_cli.marks.base import Marks
from tchedge_cli.marks.day_count import quoted_as_market, quoted_at, shown_level
from tchedge_cli.marks.implied import at_the_money, implied_volatilities
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import INSTANT, SAME_TIME
from tchedge_cli.model.market import STEADY, Market
from tchedge_cli.model.strips import SmoothPayoff, through
from tchedge_cli.numerics.black_scholes import expected_payoff
from tchedge_cli.strategies.settings import Settings
from tchedge_cli.syntax.fields import BadKey
from tchedge_cli.syntax.moments import parse_clock, parse_moment, spell_when

STAND_IN_VOLATILITY = 0.2  # for market.volatility, where nothing has given it yet
_FAR_APART = 1.4  # a ratio of volatilities at which a day's variance is out by a factor of 2
_LARGEST_STRIP_ERROR = 1e-5  # of the value or the strike: a tenth of a cent in a hundred
_LARGEST_ESCROW = 0.9  # of the spot; dividends worth more are surely a mistake


class LiveLeg(NamedTuple):
    """A live leg, as it was written and as it is valued."""

    key: str  # such as book.0
    block: LegBlock
    leg: Leg


class Valuation:
    """One reading of an experiment's market and legs. What qualifies it is in `warnings`.

    `legs` are keyed as in `LiveLeg`, and `day` is the length of a trading day. The legs' prices
    imply volatilities in this market, unless `marked` is the valuation in which they already did.
    The shortest interval of `strategies` sets how fine the strip of a smooth payoff is.
    """

    def __init__(
        self,
        block: MarketBlock,
        legs: Mapping[str, LegBlock],
        day: float,
        marked: "Valuation | None" = None,
        strategies: Sequence[Settings] = (),
    ) -> None:
        self.block, self.day, self.warnings, self.notes = block, day, list[str](), list[str]()
        self.doubts_of_marks: list[str] = marked.doubts_of_marks if marked else []
        self.shift = block.volatility_shift or 0.0
        self.steps = block.volatility if isinstance(block.volatility, tuple) else ()
        self.timeline = self._timeline(legs)
        lives = dict(self._lives(legs))
        if not any(key.startswith("book.") for key in lives):
            raise BadKey("book", "every leg has expired; check market.date and the expiries")
        self.end = max(lives.values())
        self.is_dated = self.timeline is not None or min(lives.values()) == INSTANT
        self.market = self._market(
            STAND_IN_VOLATILITY if block.volatility is None else block.volatility
        )
        self.step = min((each.given_interval(self.end) or day for each in strategies), default=day)
        held = [LiveLeg(key, legs[key], self._leg(legs[key], life)) for key, life in lives.items()]
        self.marked: Valuation = marked or self
        self.implied: dict[str, float] = marked.implied if marked else self._implied(held)
        self.at_the_money: float | None = marked.at_the_money if marked else self._near_money(held)
        if block.volatility is None:
            if self.at_the_money is None:
                raise BadKey(
                    "market.volatility", "missing, and no leg has a mark to give it; add it"
                )
            self.market = self._market(self.at_the_money)
            log.debug("market.volatility is %.2f%%, from the marks", 100 * self.at_the_money)
        held = [self._with_strip(self._with_volatility(each)) for each in held]
        self.held = held

    def of(self, name: str) -> list[LiveLeg]:
        """Return the live legs of `book` or of `existing_book`."""
        return [each for each in self.held if each.key.partition(".")[0] == name]

    def book(self, name: str) -> Book:
        return Book(tuple(each.leg for each in self.of(name)))

    @cached_property
    def marks(self) -> Marks:
        """The marks of all the live legs, in the order of `held`."""
        return marks_of(Book(tuple(each.leg for each in self.held)), self.market)

    def own_volatility(self, held: LiveLeg) -> float | None:
        """Return the volatility that a leg's own keys gave it on the screen, before any shift."""
        return None if held.leg.fixing else self.implied.get(held.key, held.block.volatility)

    def _timeline(self, legs: Mapping[str, LegBlock]) -> Timeline | None:
        block = self.block
        whens = {f"{key}.expiry": leg.expiry for key, leg in legs.items()}
        whens |= {f"market.volatility.{n}.until": step.until for n, step in enumerate(self.steps)}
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
        if clock and block.timezone and not close and (zone := exchange.zone):
            there = datetime.combine(today, clock, ZoneInfo(block.timezone)).astimezone(zone)
            today, clock = there.date(), there.time()  # the exchange's close is on its own clock
        timeline = Timeline(today, clock, close, exchange, last, self.day)
        if unknown := [day.year for day in (today, *dated.values()) if not timeline.covers(day)]:
            self.warnings.append(
                f"the holidays of {exchange.name} in {min(unknown)} are not known, so they count "
                "as trading days"
            )
        return timeline

    def trading_time(self, when: float | date, roll: Literal["forward", "backward"]) -> float:
        """Return a time or a date as trading time, which is negative if it is past."""
        if not isinstance(when, date):
            return when
        assert self.timeline is not None
        day = self.timeline.trading_day(when, roll)
        ahead = self.timeline.calendar_time(day)
        return ahead if ahead <= 0 else self.timeline.trading_time(day)

    def is_ex(self, when: float | date) -> bool:
        """Tell whether a dividend is already out of the spot. Shares go ex at the open."""
        if not isinstance(when, date) or self.timeline is None:
            return False
        return self.timeline.trading_day(when, "forward") <= self.timeline.today

    def _lives(self, legs: Mapping[str, LegBlock]) -> Iterator[tuple[str, float]]:
        for key, leg in legs.items():
            life = self.trading_time(leg.expiry, "backward")
            if leg.settles == "open" and self.timeline and isinstance(leg.expiry, date):
                life = self.timeline.time_to_open(self.timeline.trading_day(leg.expiry, "backward"))
            if life < 0:
                self.warnings.append(f"the {leg.name(self.day)} has expired, and is left out")
                continue
            if life > 100:
                raise BadKey(f"{key}.expiry", "is past the limit of 100 years; check the date")
            if self.timeline and isinstance(day := leg.expiry, date):
                last = self.timeline.trading_day(day, "backward")
                if last != day:
                    self.warnings.append(f"{day} is no trading day, so that expiry is {last}")
            yield key, max(life, INSTANT)

    def _market(self, volatility: float | tuple[VolatilityStep, ...]) -> Market:
        block = self.block
        ahead = (each for each in block.dividends or () if not self.is_ex(each.date))
        ex_dates = ((self.trading_time(each.date, "forward"), each.amount) for each in ahead)
        market = Market(
            *(block.spot, self._volatility(volatility), block.rate, block.dividend_yield),
            drift=block.rate if block.drift is None else block.drift,
            clock=self.timeline.clock if self.timeline else STEADY,
            dividends=tuple(
                sorted(each for each in ex_dates if 0 < each[0] <= self.end + SAME_TIME)
            ),
            day=self.day,
            counts_calendar_days=block.day_count != "trading",
        )
        if market.escrow(0.0) >= _LARGEST_ESCROW * market.spot:
            raise BadKey(
                "market.dividends", "they are worth nearly all of the spot; check the amounts"
            )
        return market

    def _volatility(self, given: float | tuple[VolatilityStep, ...]) -> Curve:
        if not isinstance(given, tuple):
            return Curve((self._shifted(given, "market.volatility"),))
        untils = [self.trading_time(step.until, "backward") for step in given]
        if any(early >= late for early, late in pairwise(untils)):
            raise BadKey("market.volatility", "give each step a later 'until' than the last")
        if untils[-1] < self.end - SAME_TIME:
            self.warnings.append(
                f"market.volatility ends at {spell_when(given[-1].until, self.day)}, "
                "before the last expiry; its last value is kept"
            )
        values = (self._shifted(step.value, "market.volatility") for step in given)
        return Curve(tuple(values), tuple(untils[:-1]))

    def _shifted(self, volatility: float, whose: str) -> float:
        if volatility + self.shift < 0:
            raise BadKey(
                "market.volatility_shift",
                f"it takes {whose} from {volatility:.2%} to below zero; use a smaller one",
            )
        return volatility + self.shift

    def _leg(self, block: LegBlock, life: float) -> Leg:
        """Return the leg without a volatility yet. If it has a date, it counts calendar days."""
        size = block.quantity * (block.multiplier or 1)
        leg = Leg(block.type, block.strike or 0.0, life, size, block.amount or 1.0)
        if block.points:
            leg = replace(leg, shape=through(*np.transpose(block.points)))
        if life == INSTANT:
            return replace(leg, fixing=self.market.spot)
        return replace(
            leg,
            is_american=block.is_american and may_pay_to_exercise(leg, self.market),
            is_on_calendar=isinstance(block.expiry, date) and self.market.clock != STEADY,
        )

    def _implied(self, held: list[LiveLeg]) -> dict[str, float]:
        """Return the volatility of each leg that has a price. A stale `mark` may have none."""
        priced = [
            each for each in held if each.block.given_price is not None and not each.leg.fixing
        ]
        prices = [each.block.given_price or 0.0 for each in priced]
        legs = [each.leg for each in priced]
        found = implied_volatilities(legs, prices, self.market) if legs else []
        implied = {}
        for (key, block, leg), price, (volatility, low, high) in zip(
            priced, prices, found, strict=True
        ):
            fault = f"no volatility gives {price:g}: it must lie between {low:.6g} and {high:.6g}"
            if volatility is not None:
                implied[key] = shown_level(
                    replace(leg, volatility=Curve((volatility,))), self.market
                )
            elif block.mark is None:
                raise BadKey(f"{key}.price", f"{fault}; check it, market.spot and market.date")
            else:
                self.doubts_of_marks.append(
                    f"the {block.name(self.day)} is valued at market.volatility, since {fault}"
                )
        return implied

    def _near_money(self, held: list[LiveLeg]) -> float | None:
        """Return the volatility of the marks nearest the money, and doubt one far from it."""
        marked = [
            quoted_at(Curve((own,)), each.leg, self.market)
            for each in held
            if (own := self.own_volatility(each)) and each.leg.strike
        ]
        if not marked:
            return None
        found, given = at_the_money(marked, self.market), self.block.volatility
        is_from_file = any(each.block.mark for each in held)
        if (
            is_from_file
            and isinstance(given, float)
            and not 1 / _FAR_APART < given / found < _FAR_APART
        ):
            self.doubts_of_marks.append(
                f"market.volatility is {given:.0%}, but the marks nearest the money imply "
                f"{found:.0%}; leave it out to use theirs"
            )
        return found

    def _with_volatility(self, held: LiveLeg) -> LiveLeg:
        if (own := self.own_volatility(held)) is None:
            return held._replace(leg=quoted_as_market(held.leg, self.market))
        shifted = self._shifted(own, f"the {held.block.name(self.day)}")
        return held._replace(leg=quoted_at(Curve((shifted,)), held.leg, self.market))

    def _with_strip(self, held: LiveLeg) -> LiveLeg:
        """Replace a smooth payoff by a strip whose strikes lie closer than a step of the price."""
        key, block, leg = held
        if leg.type not in ("power", "log"):
            return held
        payoff = SmoothPayoff(leg.strike, block.exponent or 0.0)
        forward = self.market.forward(leg.expiry)
        sd = math.sqrt(leg.volatility_in(self.market).squared().integral(0.0, leg.expiry))
        strip = payoff.strip(forward, sd, sd * math.sqrt(self.step / leg.expiry))
        exact = payoff.mean(forward, sd)
        error = abs(expected_payoff(strip, np.array([forward]), sd)[0] - exact)
        if error > _LARGEST_STRIP_ERROR * max(abs(exact), leg.strike):
            raise BadKey(
                key,
                "too much of its value lies at extreme prices for a strip of options; use a "
                "shorter expiry, or an exponent nearer 1",
            )
        self.notes.append(
            f"the {block.name(self.day)} is a strip of {len(strip.corners)} options, whose value "
            f"is off by {error:.1g}"
        )
        return held._replace(leg=replace(leg, shape=strip))
