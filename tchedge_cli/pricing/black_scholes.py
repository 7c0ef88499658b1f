"""Black-Scholes values and greeks of any book, at any deterministic variance.

Every payoff is a forward plus calls and cash calls, so Leland (1985) eq. (3) and its strike
derivative cover all leg types. With no variance left, each greek takes its limit, except that the
infinite spike of gamma at a strike (and of delta at a jump) is left out.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.normal import ROOT_TWO_PI, normal_cdf, normal_density

NEGLIGIBLE_SD = 1e-12


class VarianceRate(Protocol):
    def at(self, time: float) -> float: ...

    def integral(self, start: float, end: float) -> float: ...


def is_negligible(sd: Any) -> bool:
    """`sd` is one number, or else a positive one for each path."""
    return not isinstance(sd, np.ndarray) and sd < NEGLIGIBLE_SD


def d1(log_price: Array, log_strike: float, sd: Any) -> Array:
    score = log_price - (log_strike - sd * sd / 2)
    score *= 1 / sd
    return score


def expected_payoff(payoff: Payoff, forward: Array, sd: Any) -> Array:
    """The undiscounted value, as intrinsic plus time value, which keeps far tails exact."""
    value = payoff.value(forward)
    if is_negligible(sd):
        return value
    log_forward = np.log(forward)
    for strike, bend, jump in payoff.corners:
        upper = d1(log_forward, math.log(strike), sd)
        outward = np.where(forward >= strike, -1.0, 1.0)
        crossing = ndtr(outward * (upper - sd))
        value += outward * (jump - bend * strike) * crossing
        value += outward * bend * forward * ndtr(outward * upper)
    return value


class Life(NamedTuple):
    """What remains of one payoff at some time."""

    payoff: Payoff
    volatility: Curve  # its own, or the market's
    variance: VarianceRate  # at which it is valued
    years: float  # on the calendar
    sd: Any  # one number, or one for each path
    log_growth: float
    shares_per_forward: float
    escrow: float  # of the dividends before its expiry

    @property
    def quoted_volatility(self) -> Any:
        """The one number, for a calendar year, that gives its `sd`."""
        return self.sd / self.years**0.5

    def risky(self, tick: Tick) -> Tick:
        """The random part of the price, which the methods below take."""
        return tick.plus(-self.escrow)

    def d1(self, risky: Tick, strike: float) -> Array:
        return d1(risky.log_spot, math.log(strike) - self.log_growth, self.sd)

    def forward(self, risky: Tick) -> Array:
        return risky.spot * math.exp(self.log_growth)


@dataclass(frozen=True)
class BlackScholes:
    """The part of a book that is still alive, each leg at its own volatility or the market's."""

    book: Book
    market: Market
    adjusted: Callable[[Curve], VarianceRate] = Curve.squared  # a volatility's variance rate

    @cached_property
    def _parts(self) -> list[tuple[Payoff, Curve, VarianceRate]]:
        market = self.market
        curves = (
            market.volatility if own is None else market.on_clock(own) for _, own in self.book.parts
        )
        return [
            (payoff, curve, self.adjusted(curve))
            for (payoff, _), curve in zip(self.book.parts, curves, strict=True)
        ]

    def lives(self, time: float, volatility: Array | None = None) -> list[Life]:
        """`volatility` has one for each path, and takes the place of all others."""
        market, parts = self.market, self._parts
        if volatility is not None:
            curve = market.on_clock(volatility)
            parts = [(payoff, curve, self.adjusted(curve)) for payoff in self.book.payoffs]
        return [
            Life(
                *(payoff, curve, variance),
                years := market.years(payoff.expiry, time),
                variance.integral(time, payoff.expiry) ** 0.5,
                (market.rate - market.dividend_yield) * years,
                math.exp(-market.dividend_yield * years),
                market.escrow(time, payoff.expiry),
            )
            for payoff, curve, variance in parts
            if payoff.expiry > time + SAME_TIME
        ]

    def _each(self, tick: Tick) -> Iterator[tuple[Life, Tick]]:
        risky = {0.0: tick}
        for life in self.lives(tick.time, tick.volatility):
            if life.escrow not in risky:
                risky[life.escrow] = life.risky(tick)
            yield life, risky[life.escrow]

    def value(self, tick: Tick) -> Array:
        value = np.zeros_like(tick.spot)
        for life, risky in self._each(tick):
            undiscounted = expected_payoff(life.payoff, life.forward(risky), life.sd)
            value += math.exp(-self.market.rate * life.years) * undiscounted
        return value

    def delta(self, tick: Tick) -> Array:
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

    def gamma(self, tick: Tick) -> Array:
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
        """Per unit of a parallel shift in quoted volatility. Leland (1985) eq. (31)."""
        vega = np.zeros_like(tick.spot)
        for life, risky in self._each(tick):
            stock = life.shares_per_forward * risky.spot
            shifted = life.volatility.times(self.market.on_clock(1.0))
            sd_per_shift = shifted.integral(tick.time, life.payoff.expiry)
            for strike, bend, jump in life.payoff.corners:
                if is_negligible(life.sd):
                    limit = (bend - jump / (2 * strike)) * math.sqrt(life.years) / ROOT_TWO_PI
                    vega += np.where(life.forward(risky) == strike, stock * limit, 0.0)
                    continue
                score = life.d1(risky, strike)
                weight = (bend - score * jump / (strike * life.sd)) * sd_per_shift / life.sd
                vega += stock * normal_density(score) * weight
        return vega

    def _leg_by_leg(self, tick: Tick) -> Iterator[tuple["BlackScholes", Life, Array]]:
        for leg in self.book.legs:
            alone = replace(self, book=Book((leg,)))
            for life, risky in alone._each(tick):
                yield alone, life, risky.spot

    def theta(self, tick: Tick) -> Array:
        """Per calendar year, from the Black-Scholes equation: Leland (1985) eq. (4)."""
        market, theta = self.market, np.zeros_like(tick.spot)
        for alone, life, risky in self._leg_by_leg(tick):
            carry = (market.rate - market.dividend_yield) * risky + market.rate * life.escrow
            variance = life.variance.at(tick.time) / market.clock.at(tick.time)
            theta += market.rate * alone.value(tick) - carry * alone.delta(tick)
            theta -= variance * risky * risky * alone.gamma(tick) / 2
        return theta

    def rho(self, tick: Tick) -> Array:
        market, now, rho = self.market, tick.time, np.zeros_like(tick.spot)
        for alone, life, risky in self._leg_by_leg(tick):
            due = market.due(now, life.payoff.expiry)
            freed = sum(market.years(t, now) * cash * market.discount(t, now) for t, cash in due)
            rho += (life.years * risky + freed) * alone.delta(tick) - life.years * alone.value(tick)
        return rho


def fair_value(problem: Problem) -> float:
    """What the liability is worth today, without costs."""
    return BlackScholes(problem.liability, problem.market).value(problem.now)[0]


def _added(total: Array | None, term: Array) -> Array:
    if total is None:
        return term
    total += term
    return total
