"""The market and the legs at one moment, each leg with the volatility at which it is marked.

A leg's price or its quoted volatility is read once, where the marks were taken. That gives it a
rate of variance in trading time, which it keeps as the spot and the date move.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import log
from tchedge_cli.inputs.blocks import LegBlock, MarketBlock, VolatilityStep
from tchedge_cli.inputs.dating import Dating
from tchedge_cli.marks import day_count
from tchedge_cli.marks.american import marks_of, may_pay_to_exercise
from tchedge_cli.marks.base import Marks
from tchedge_cli.marks.implied import Implied, at_the_money, implied_volatilities
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import INSTANT, SAME_TIME
from tchedge_cli.model.market import STEADY, Market
from tchedge_cli.model.strips import SmoothPayoff, through
from tchedge_cli.numerics.black_scholes import expected_payoff
from tchedge_cli.strategies.settings import Settings
from tchedge_cli.syntax.fields import BadKey
from tchedge_cli.syntax.moments import spell_when

STAND_IN_VOLATILITY = 0.2  # for market.volatility, where nothing has given it yet
_FAR_APART = 1.4  # a ratio of volatilities at which a day's variance is out by a factor of 2
_LARGEST_STRIP_ERROR = 1e-5  # of the value or the strike: a tenth of a cent in a hundred
_MARK_NOISE = 0.1  # of a dividend: a few cents, which is within the spread of a deep call
_LARGEST_ESCROW = 0.9  # of the spot; dividends worth more are surely a mistake


class LiveLeg(NamedTuple):
    """A live leg, as it was written and as it is valued."""

    key: str  # such as book.0
    block: LegBlock
    leg: Leg


class Valuation:
    """One reading of an experiment's market and legs. What qualifies it is in `warnings`.

    `legs` are keyed as in `LiveLeg`, and `day` is the length of a trading day. The legs' prices
    and volatilities are read in this market, unless `marked` is the valuation in which they already
    were. The shortest interval of `strategies` sets how fine the strip of a smooth payoff is.
    `counts_hours` is as for `Dating`.
    """

    def __init__(
        self,
        block: MarketBlock,
        legs: Mapping[str, LegBlock],
        day: float,
        marked: "Valuation | None" = None,
        strategies: Sequence[Settings] = (),
        counts_hours: bool = False,
    ) -> None:
        self.block = block
        self.day = day
        self.marked: Valuation = marked or self
        self.shift = block.volatility_shift or 0.0
        self.dating = Dating(block, legs, day, counts_hours)
        self.timeline = self.dating.timeline
        self.warnings = list(self.dating.warnings)
        self.notes = list(self.dating.notes)
        self.doubts_of_marks: list[str] = marked.doubts_of_marks if marked else []

        lives = self.dating.lives
        if not any(key.startswith("book.") for key in lives):
            raise BadKey(
                "book",
                f"every leg has expired by {block.date}, so no option is left to hedge; if one is "
                "still open, check market.date and the expiries",
            )
        self.end = max(lives.values())
        self.is_dated = self.timeline is not None or min(lives.values()) == INSTANT
        self.step = min((each.given_interval(self.end) or day for each in strategies), default=day)

        self.market = self._unshifted_market()
        self._bare = {key: self._leg(legs[key], life) for key, life in lives.items()}
        held = [LiveLeg(key, legs[key], leg) for key, leg in self._bare.items()]
        # The volatility on the screen of each leg that has a price, where the marks were taken.
        self.implied: dict[str, float] = marked.implied if marked else self._implied(held)
        quoted = [self._aged(each, Curve((own,))) for each in held if (own := self._smile(each))]
        self.at_the_money: float | None = marked.at_the_money if marked else self._level(quoted)
        self._set_market_volatility()
        self.held = [self._with_volatility(each) for each in held]
        self._shift_market(quoted)
        self.held = [self._with_strip(each) for each in self.held]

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

    def paid_since_marked(self, after: date = date.min) -> float:
        """Return a share's cash dividends that have gone ex since the marks, and after that day."""
        then = self.marked.dating
        dividends = () if self.market.is_future else self.block.dividends or ()
        return sum(
            each.amount
            for each in dividends
            if isinstance(each.date, date) and each.date > after
            if self.dating.is_ex(each.date) and not then.is_ex(each.date)
        )

    def _smile(self, held: LiveLeg) -> float | None:
        """Return `own_volatility` for a leg that has a strike, and so a place on the smile."""
        return self.own_volatility(held) if held.leg.strike else None

    # The market.

    def _unshifted_market(self) -> Market:
        block = self.block
        is_future = bool(self.dating.is_future)
        if is_future and (block.dividends or block.dividend_yield not in (0, block.rate)):
            self.warnings.append("a future has no carry, so the market's dividends are not used")
        elapsed = self.dating.since(self.marked.dating)
        is_later = self.marked is not self and elapsed > -SAME_TIME
        market = Market(
            spot=block.spot,
            volatility=self._curve(
                STAND_IN_VOLATILITY if block.volatility is None else block.volatility
            ),
            rate=block.rate,
            dividend_yield=block.rate if is_future else block.dividend_yield,
            drift=block.rate if block.drift is None else block.drift,
            clock=self.timeline.clock if self.timeline else STEADY,
            dividends=() if is_future else self.dating.dividends(self.end),
            day=self.day,
            counts_calendar_days=block.day_count != "trading",
            is_future=is_future,
            marked_clock=self.marked.market.clock.seen_from(elapsed) if is_later else None,
        )
        if market.escrow(0.0) >= _LARGEST_ESCROW * market.spot:
            raise BadKey(
                "market.dividends", "they are worth nearly all of the spot; check the amounts"
            )
        return market

    def _curve(self, given: float | tuple[VolatilityStep, ...]) -> Curve:
        if not isinstance(given, tuple):
            return Curve((given,))
        untils = [self.dating.trading_time(step.until, "backward") for step in given]
        if any(early >= late for early, late in pairwise(untils)):
            raise BadKey("market.volatility", "give each step a later 'until' than the last")
        return Curve(tuple(step.value for step in given), tuple(untils[:-1]))

    def _level(self, quoted: list[Leg]) -> float | None:
        """Return the volatility, in trading time, of the marks nearest the money."""
        levels = [leg.volatility_in(self.market).at(0.0) for leg in quoted]
        return at_the_money(quoted, levels, self.market) if quoted else None

    def _set_market_volatility(self) -> None:
        """Take the marks' volatility if none is given, and doubt one that is."""
        given = self.block.volatility
        found = self.at_the_money
        if given is None:
            if self.end == INSTANT:  # every leg expires now, so no volatility matters
                return
            if found is None and self.doubts_of_marks:
                raise BadKey(
                    "market.volatility",
                    f"missing, yet {self.doubts_of_marks[0]}; check market.spot",
                )
            if found is None:
                raise BadKey(
                    "market.volatility", "missing, and no leg has a mark to give it; add it"
                )
            self.market = replace(self.market, volatility=Curve((found,)))
            log.debug("market.volatility is %.2f%%, from the marks", 100 * found)
        elif isinstance(given, tuple):
            if self.dating.trading_time(given[-1].until, "backward") < self.end - SAME_TIME:
                self.warnings.append(
                    f"market.volatility ends at {spell_when(given[-1].until, self.day)}, "
                    "before the last expiry; its last value is kept"
                )
        elif found and not 1 / _FAR_APART < given / found < _FAR_APART:
            is_from_file = any(leg.mark for leg in self.dating.legs.values())
            if is_from_file and self.marked is self:
                self.doubts_of_marks.append(
                    f"market.volatility is {given:.0%}, but the marks nearest the money imply "
                    f"{found:.0%}; leave it out to use theirs"
                )

    def _shift_market(self, quoted: list[Leg]) -> None:
        """Shift how prices move. If the marks gave that, it moves by as much as they do."""
        market = self.market
        shift = self.shift
        if shift and quoted and self.block.volatility is None:
            scales = [day_count.scale(STEADY, leg, market) for leg in quoted]
            shift *= at_the_money(quoted, scales, market)
        _check_shift(market.volatility, shift, "market.volatility")
        self.market = replace(
            market, volatility=market.volatility.map(lambda each: max(each + shift, 0.0))
        )

    # The legs.

    def _leg(self, block: LegBlock, life: float) -> Leg:
        """Return the leg without a volatility yet."""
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
        if not priced:
            return {}
        prices = [self._price_to_meet(each) for each in priced]
        legs = [each.leg for each in priced]
        solved = implied_volatilities(legs, prices, self.market)
        if self.block.volatility is None and any(each.is_payoff for each in solved):
            level = Curve((self._level_of_others(held, dict(zip(priced, solved, strict=True))),))
            solved = implied_volatilities(legs, prices, replace(self.market, volatility=level))
        implied = {}
        for (key, block, leg), price, found in zip(priced, prices, solved, strict=True):
            fault = (
                f"no volatility gives {price:g}: it must lie between {found.lowest:.6g} and "
                f"{found.highest:.6g}"
            )
            if math.isclose(found.lowest, found.highest, rel_tol=1e-5):
                fault = f"no volatility gives {price:g}: it is worth {found.lowest:.6g} at any"
            if found.volatility is not None:
                implied[key] = found.volatility / day_count.scale(STEADY, leg, self.market)
            elif block.mark is None:
                raise BadKey(f"{key}.price", f"{fault}; check it, market.spot and market.date")
            else:
                self.doubts_of_marks.append(
                    f"the {block.name(self.day)} is valued at market.volatility, since {fault}"
                )
        return implied

    def _level_of_others(self, held: list[LiveLeg], solved: Mapping[LiveLeg, Implied]) -> float:
        """Return the volatility on the screen near the money, of the legs that tell one."""
        told = {leg: block.volatility for _, block, leg in held if block.volatility and leg.strike}
        for each, found in solved.items():
            if found.volatility and not found.is_payoff:
                told[each.leg] = found.volatility / day_count.scale(STEADY, each.leg, self.market)
        if told:
            return at_the_money(list(told), list(told.values()), self.market)
        self.doubts_of_marks.append(
            "every price is just its payoff, which tells no volatility, so at most "
            f"{STAND_IN_VOLATILITY:.0%} is taken; give market.volatility"
        )
        return STAND_IN_VOLATILITY

    def _price_to_meet(self, held: LiveLeg) -> float:
        """Return a leg's price, but parity for the mark of a call that will be exercised.

        Before a dividend such a call is worth its parity at any usual volatility. A mid that is a
        few cents higher would imply a huge one, at which the call would seem worth keeping.
        """
        _, block, leg = held
        price = block.given_price or 0.0
        if block.mark is None or not (leg.is_american and leg.type == "call"):
            return price
        parity = self.market.spot - leg.strike
        dividend = max((each.amount for each in self.market.due(0.0, leg.expiry)), default=0.0)
        is_noise = parity > dividend and 0 < price - parity < _MARK_NOISE * dividend
        return parity if is_noise else price

    def _aged(self, held: LiveLeg, quoted: Curve, then: Curve | None = None) -> Leg:
        """Return the leg at the rate of variance that `quoted` gave it where the marks were taken.

        `then` is the same curve as seen from there, if it has steps.
        """
        marked = self.marked
        earlier = marked._bare.get(held.key)
        if earlier is None or earlier.fixing:  # the date has been moved back from its expiry
            return day_count.quoted_at(quoted, held.leg, self.market)
        scale = day_count.scale(then or quoted, earlier, marked.market)
        return replace(held.leg, volatility=quoted.scaled(scale))

    def _with_volatility(self, held: LiveLeg) -> LiveLeg:
        """Give the leg its own volatility or the market's, with the shift."""
        market = self.market
        given = self.block.volatility
        whose = "market.volatility"
        if (own := self.own_volatility(held)) is not None:
            leg = self._aged(held, Curve((own,)))
            whose = f"the {held.block.name(self.day)}"
        elif not (held.leg.is_on_calendar and market.counts_calendar_days):
            return held._replace(leg=replace(held.leg, is_on_calendar=False))
        elif given is None:  # what the marks gave is in trading time already
            leg = held.leg
        else:
            leg = self._aged(held, market.volatility, self.marked._curve(given))
        if self.shift:
            _check_shift(day_count.shown(leg, market), self.shift, whose)
            leg = day_count.shifted(leg, market, self.shift)
        return held._replace(leg=leg)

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


def _check_shift(volatility: Curve, shift: float, whose: str) -> None:
    if (lowest := min(volatility.values)) + shift < -1e-12:
        raise BadKey(
            "market.volatility_shift",
            f"it takes {whose} from {lowest:.2%} to below zero; use a smaller one",
        )
