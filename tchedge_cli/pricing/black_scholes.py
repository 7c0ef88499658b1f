"""Black-Scholes values and greeks of any book, at any deterministic variance.

Every payoff is a forward plus calls and cash calls, so Leland (1985) eq. (3) and its strike
derivative cover all leg types. With no variance left, each greek takes its limit, except that the
infinite spike of gamma at a strike (and of delta at a jump) is left out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.normal import ROOT_TWO_PI, normal_cdf, normal_density

NEGLIGIBLE_SD = 1e-12


class VarianceRate(Protocol):
    def at(self, time: float) -> float: ...

    def integral(self, start: float, end: float) -> float: ...


def d1(log_price: Array, log_strike: float, sd: float) -> Array:
    score = log_price - (log_strike - sd * sd / 2)
    score *= 1 / sd
    return score


def expected_payoff(payoff: Payoff, forward: Array, sd: float) -> Array:
    """The undiscounted value, as intrinsic plus time value, which keeps far tails exact."""
    value = payoff.value(forward)
    if sd < NEGLIGIBLE_SD:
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
    years: float
    sd: float
    log_growth: float
    shares_per_forward: float

    def d1(self, tick: Tick, strike: float) -> Array:
        return d1(tick.log_spot, math.log(strike) - self.log_growth, self.sd)

    def forward(self, tick: Tick) -> Array:
        return tick.spot * math.exp(self.log_growth)


@dataclass(frozen=True)
class BlackScholes:
    """The part of a book that is still alive, valued at the given variance rate."""

    book: Book
    market: Market
    variance: VarianceRate

    @classmethod
    def at_market(cls, book: Book, market: Market) -> "BlackScholes":
        return cls(book, market, market.variance)

    def lives(self, time: float) -> list[Life]:
        carry = self.market.rate - self.market.dividend_yield
        return [
            Life(
                payoff,
                years := payoff.expiry - time,
                math.sqrt(self.variance.integral(time, payoff.expiry)),
                carry * years,
                self.market.shares_per_forward(years),
            )
            for payoff in self.book.alive(time)
        ]

    def value(self, tick: Tick) -> Array:
        value = np.zeros_like(tick.spot)
        for life in self.lives(tick.time):
            undiscounted = expected_payoff(life.payoff, life.forward(tick), life.sd)
            value += self.market.discount(life.years) * undiscounted
        return value

    def delta(self, tick: Tick) -> Array:
        # The hot loop of most simulations: one array a strike, worked on in place.
        total: Array | None = None
        linear = 0.0
        for life in self.lives(tick.time):
            shares = life.shares_per_forward
            if life.sd < NEGLIGIBLE_SD:
                total = _added(total, shares * life.payoff.mean_slope(life.forward(tick)))
                continue
            linear += shares * life.payoff.slope
            for strike, bend, jump in life.payoff.corners:
                score = life.d1(tick, strike)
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
        for life in self.lives(tick.time):
            if life.sd < NEGLIGIBLE_SD:
                continue
            scale = life.shares_per_forward / life.sd
            for strike, bend, jump in life.payoff.corners:
                score = life.d1(tick, strike)
                term = normal_density(score)
                term *= scale * (bend - score * (jump / (strike * life.sd)) if jump else bend)
                total = _added(total, term)
        if total is None:
            return np.zeros_like(tick.spot)
        total /= tick.spot
        return total

    def vega(self, tick: Tick) -> Array:
        """Per unit of a parallel shift in volatility. Leland (1985) eq. (31)."""
        vega = np.zeros_like(tick.spot)
        for life in self.lives(tick.time):
            stock = life.shares_per_forward * tick.spot
            for strike, bend, jump in life.payoff.corners:
                if life.sd < NEGLIGIBLE_SD:
                    limit = (bend - jump / (2 * strike)) * math.sqrt(life.years) / ROOT_TWO_PI
                    vega += np.where(life.forward(tick) == strike, stock * limit, 0.0)
                    continue
                score = life.d1(tick, strike)
                sd_per_shift = self.market.volatility.integral(tick.time, life.payoff.expiry)
                weight = (bend - score * jump / (strike * life.sd)) * sd_per_shift / life.sd
                vega += stock * normal_density(score) * weight
        return vega

    def theta(self, tick: Tick) -> Array:
        """Per year, from the Black-Scholes equation: Leland (1985) eq. (4)."""
        market, spot = self.market, tick.spot
        return (
            market.rate * self.value(tick)
            - (market.rate - market.dividend_yield) * spot * self.delta(tick)
            - self.variance.at(tick.time) * spot * spot * self.gamma(tick) / 2
        )

    def rho(self, tick: Tick) -> Array:
        rho = np.zeros_like(tick.spot)
        for leg in self.book.legs:
            alone = BlackScholes(Book((leg,)), self.market, self.variance)
            rho += (leg.expiry - tick.time) * (tick.spot * alone.delta(tick) - alone.value(tick))
        return rho


def fair_value(problem: Problem) -> float:
    """What the liability is worth today, without costs."""
    return BlackScholes.at_market(problem.liability, problem.market).value(problem.now)[0]


def _added(total: Array | None, term: Array) -> Array:
    if total is None:
        return term
    total += term
    return total
