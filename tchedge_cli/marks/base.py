"""The interface of marks: a book's value and greeks at any time and price.

Marks are Black-Scholes values, and a kind of marks says at which volatility each payoff is taken.
With no variance left, each greek takes its limit, except that the infinite spike of gamma at a
strike (and of delta at a jump) is left out.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from tchedge_cli.marks.american import early_exercise
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import STEADY, Market, Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.black_scholes import d1, expected_payoff, is_negligible
from tchedge_cli.numerics.normal import ROOT_TWO_PI, normal_cdf, normal_density

Greek = Literal["value", "delta", "gamma"]
LEAST_VOLATILITY = 1e-9  # the formulas need a positive one on each path, even if prices stood still


class VarianceRate(Protocol):
    """A variance for a year of trading time, as a function of time."""

    def at(self, time: float) -> float: ...

    def integral(self, start: float, end: float) -> float: ...


class Part(NamedTuple):
    """The legs that share an expiry and a volatility, netted into one payoff."""

    payoff: Payoff
    volatility: Curve  # as quoted
    calendar_ratio: float | None  # as in `Leg`
    variance: VarianceRate  # at which it is valued, which a rule may have adjusted for costs


class RemainingPayoff(NamedTuple):
    """What remains of one part of a book at some time."""

    payoff: Payoff
    volatility: Curve
    calendar_ratio: float | None
    variance: VarianceRate
    years: float  # on the calendar
    quoted_years: float  # those that its volatility counts: on the calendar, or of trading time
    sd: Any  # of the log price at expiry: one number, or one for each path
    log_growth: float  # of the forward over the spot
    shares_per_forward: float
    escrow: float  # the present value of the dividends before its expiry

    @property
    def quoted_volatility(self) -> Any:
        """The one volatility that gives its `sd`."""
        return self.sd / self.quoted_years**0.5

    def risky(self, tick: Tick) -> Tick:
        """Return the prices less the escrow: their random part, which the methods below take."""
        return tick.shifted(-self.escrow)

    def d1(self, risky: Tick, strike: float) -> Array:
        return d1(risky.log_spot, math.log(strike) - self.log_growth, self.sd)

    def forward(self, risky: Tick) -> Array:
        return risky.spot * math.exp(self.log_growth)


@dataclass(frozen=True)
class Marks(ABC):
    """The value and greeks of the legs of a book that are still alive.

    The hedger's marks and the market's are two values of this type.
    """

    book: Book
    market: Market
    adjusted: Callable[[Curve], VarianceRate] = Curve.squared  # a volatility's variance rate
    are_the_worlds: ClassVar[bool] = False  # they are a world's own values, and not quoted ones

    @abstractmethod
    def parts(self, tick: Tick) -> list[Part]:
        """Return the book's payoffs, earliest first, each with its volatility at these prices."""

    def part(self, payoff: Payoff, volatility: Curve, calendar_ratio: float | None) -> Part:
        """Return a payoff that is quoted at that volatility."""
        spent = volatility.scaled(math.sqrt(calendar_ratio)) if calendar_ratio else volatility
        return Part(payoff, volatility, calendar_ratio, self.adjusted(spent))

    def repricing(self, tick: Tick) -> Array | float:
        """Return what a simulated world's change of variance has added to the book's value."""
        return 0.0

    def as_of(self, tick: Tick) -> "Marks":
        """Return marks whose volatilities stay as at `tick`: these, if they never move."""
        return self

    def of(self, book: Book) -> Self:
        """Return the same kind of marks for another book."""
        return replace(self, book=book)

    def today(self) -> float:
        """Return the book's value at today's price."""
        return self.value(self.market.now)[0]

    def lives(self, tick: Tick) -> list[RemainingPayoff]:
        """Return what remains of each part that has not expired."""
        market, time = self.market, tick.time
        return [
            RemainingPayoff(
                *(payoff, volatility, ratio, variance),
                years := market.years(payoff.expiry, time),
                payoff.expiry - time if ratio is None else years,
                variance.integral(time, payoff.expiry) ** 0.5,
                (market.rate - market.dividend_yield) * years,
                math.exp(-market.dividend_yield * years),
                market.escrow(time, payoff.expiry),
            )
            for payoff, volatility, ratio, variance in self.parts(tick)
            if payoff.expiry > time + SAME_TIME
        ]

    def _each(self, tick: Tick) -> Iterator[tuple[RemainingPayoff, Tick]]:
        risky = {0.0: tick}
        for life in self.lives(tick):
            if life.escrow not in risky:
                risky[life.escrow] = life.risky(tick)
            yield life, risky[life.escrow]

    def value(self, tick: Tick) -> Array:
        """Return the book's value on each path."""
        return self._with_early_exercise("value", tick, self.european_value(tick))

    def delta(self, tick: Tick) -> Array:
        """Return the holding that hedges the book, in shares."""
        return self._with_early_exercise("delta", tick, self.european_delta(tick))

    def gamma(self, tick: Tick) -> Array:
        """Return the change in delta for a move of 1 in the price."""
        return self._with_early_exercise("gamma", tick, self.european_gamma(tick))

    def _with_early_exercise(self, greek: str, tick: Tick, european: Array) -> Array:
        if not self.book.american_legs:
            return european
        return european + early_exercise(self.book, greek, tick.spot)

    def european_value(self, tick: Tick) -> Array:
        value = np.zeros_like(tick.spot)
        for life, risky in self._each(tick):
            undiscounted = expected_payoff(life.payoff, life.forward(risky), life.sd)
            value += math.exp(-self.market.rate * life.years) * undiscounted
        return value

    def european_delta(self, tick: Tick) -> Array:
        # The hot loop of most simulations: one array a strike, worked on in place.
        total: Array | None = None
        linear = 0.0
        for life, risky in self._each(tick):
            shares = life.shares_per_forward
            if is_negligible(life.sd):
                total = _added(total, shares * life.payoff.mean_slope(life.forward(risky)))
                continue
            linear += shares * life.payoff.slope
            for strike, bend, jump in life.payoff.corners:
                score = life.d1(risky, strike)
                if jump:
                    spike = normal_density(score) * (shares * jump / (strike * life.sd))
                    total = _added(total, spike)
                if bend:
                    score = normal_cdf(score)
                    if shares * bend != 1:
                        score *= shares * bend
                    total = _added(total, score)
        if total is None:
            return np.full_like(tick.spot, linear)
        if linear:
            total += linear
        return total

    def european_gamma(self, tick: Tick) -> Array:
        total: Array | None = None
        for life, risky in self._each(tick):
            if is_negligible(life.sd):
                continue
            scale = life.shares_per_forward / life.sd
            for strike, bend, jump in life.payoff.corners:
                score = life.d1(risky, strike)
                term = normal_density(score)
                term *= scale * (bend - score * (jump / (strike * life.sd)) if jump else bend)
                if life.escrow:
                    term *= tick.spot / risky.spot
                total = _added(total, term)
        if total is None:
            return np.zeros_like(tick.spot)
        total /= tick.spot
        return total

    def vega(self, tick: Tick) -> Array:
        """Return the European vega, for a shift of 1 in quoted volatility: Leland eq. (31)."""
        vega = np.zeros_like(tick.spot)
        for life, risky in self._each(tick):
            stock = life.shares_per_forward * risky.spot
            count = STEADY if life.calendar_ratio is None else self.market.clock
            sd_per_shift = life.volatility.weighted(count, tick.time, life.payoff.expiry)
            for strike, bend, jump in life.payoff.corners:
                if is_negligible(life.sd):
                    limit = (
                        (bend - jump / (2 * strike)) * math.sqrt(life.quoted_years) / ROOT_TWO_PI
                    )
                    vega += np.where(life.forward(risky) == strike, stock * limit, 0.0)
                    continue
                score = life.d1(risky, strike)
                weight = (bend - score * jump / (strike * life.sd)) * sd_per_shift / life.sd
                vega += stock * normal_density(score) * weight
        return vega

    def _leg_by_leg(self, tick: Tick) -> Iterator[tuple[Self, RemainingPayoff, Array]]:
        for leg in self.book.legs:
            alone = self.of(Book((leg,)))
            for life, risky in alone._each(tick):
                yield alone, life, risky.spot

    def theta(self, tick: Tick) -> Array:
        """Return theta for a year, from the Black-Scholes equation: Leland (1985) eq. (4)."""
        market, theta = self.market, np.zeros_like(tick.spot)
        for alone, life, risky in self._leg_by_leg(tick):
            if any(leg.early_exercise and leg.early_exercise.is_due for leg in alone.book.legs):
                continue  # its value is its payoff, which time does not change
            carry = (market.rate - market.dividend_yield) * risky + market.rate * life.escrow
            variance = life.volatility.at(tick.time) ** 2
            theta += market.rate * alone.value(tick) - carry * alone.delta(tick)
            theta -= variance * risky * risky * alone.gamma(tick) / 2
        return theta

    def rho(self, tick: Tick) -> Array:
        """Return the European rho, for a shift of 1 in the rate."""
        market, now, rho = self.market, tick.time, np.zeros_like(tick.spot)
        for alone, life, risky in self._leg_by_leg(tick):
            due = market.due(now, life.payoff.expiry)
            freed = sum(market.years(t, now) * cash * market.discount(t, now) for t, cash in due)
            rho += (life.years * risky + freed) * alone.european_delta(tick)
            rho -= life.years * alone.european_value(tick)
        return rho


def _added(total: Array | None, term: Array) -> Array:
    if total is None:
        return term
    total += term
    return total
