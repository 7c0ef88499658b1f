"""Marks by the Black-Scholes formulas, at volatilities that a subclass chooses.

With no variance left, each greek takes its limit, except that the infinite spike of gamma at a
strike (and of delta at a jump) is left out.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from tchedge_cli.marks import day_count
from tchedge_cli.marks.base import Adjustment, Greek, Marks, RemainingPayoff, VarianceRate
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.black_scholes import expected_payoff, is_negligible
from tchedge_cli.numerics.normal import ROOT_TWO_PI, normal_cdf, normal_density


class Part(NamedTuple):
    """The legs that share an expiry and a volatility, netted into one payoff."""

    payoff: Payoff
    volatility: Curve
    variance: VarianceRate


@dataclass(frozen=True)
class FormulaMarks(Marks):
    """The marks of the book with every leg taken as European.

    A subclass must define `parts` and `variance_of`.
    """

    adjustment: Adjustment = Curve.squared

    @abstractmethod
    def parts(self, tick: Tick) -> list[Part]:
        """Return the book's payoffs, earliest first, each with its volatility at these prices."""

    def part(self, payoff: Payoff, volatility: Curve) -> Part:
        return Part(payoff=payoff, volatility=volatility, variance=self.adjustment(volatility))

    def adjusted_by(self, adjustment: Adjustment) -> Self:
        return replace(self, adjustment=adjustment)

    def shown_volatility(self) -> float | None:
        if not (self.book.legs and day_count.are_shown_alike(self.book.legs, self.market)):
            return None
        last = max(reversed(self.book.legs), key=lambda leg: leg.expiry)
        variance = self.variance_of(last).integral(0.0, last.expiry)
        return math.sqrt(variance / day_count.quoted_years(last, self.market))

    def lives(self, tick: Tick) -> list[RemainingPayoff]:
        market = self.market
        time = tick.time
        lives = []
        for payoff, volatility, variance in self.parts(tick):
            if payoff.expiry > time + SAME_TIME:
                years = market.years(payoff.expiry, time)
                life = RemainingPayoff(
                    payoff=payoff,
                    volatility=volatility,
                    variance=variance,
                    years=years,
                    sd=variance.integral(time, payoff.expiry) ** 0.5,
                    log_growth=(market.rate - market.dividend_yield) * years,
                    shares_per_forward=math.exp(-market.dividend_yield * years),
                    escrow=market.escrow(time, payoff.expiry),
                )
                lives.append(life)
        return lives

    def _each(self, tick: Tick) -> Iterator[tuple[RemainingPayoff, Tick]]:
        """Yield each remaining payoff, with the random part of the prices that it is valued on."""
        risky = {0.0: tick}
        for life in self.lives(tick):
            if life.escrow not in risky:
                risky[life.escrow] = life.risky(tick)
            yield life, risky[life.escrow]

    def greek(self, name: Greek, tick: Tick) -> Array:
        return getattr(self, f"_{name}")(tick)

    def _value(self, tick: Tick) -> Array:
        value = np.zeros_like(tick.spot)
        for life, risky in self._each(tick):
            undiscounted = expected_payoff(life.payoff, life.forward(risky), life.sd)
            value += math.exp(-self.market.rate * life.years) * undiscounted
        return value

    def _delta(self, tick: Tick) -> Array:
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

    def _gamma(self, tick: Tick) -> Array:
        total: Array | None = None
        for life, risky in self._each(tick):
            if is_negligible(life.sd):
                continue
            scale = life.shares_per_forward / life.sd
            for strike, bend, jump in life.payoff.corners:
                score = life.d1(risky, strike)
                term = normal_density(score)
                if jump:
                    term *= scale * (bend - score * (jump / (strike * life.sd)))
                else:
                    term *= scale * bend
                if life.escrow:
                    term *= tick.spot / risky.spot
                total = _added(total, term)
        if total is None:
            return np.zeros_like(tick.spot)
        total /= tick.spot
        return total

    def _vega(self, tick: Tick) -> Array:
        """Return Leland (1985) eq. (31), for a shift of every step of the volatility."""
        vega = np.zeros_like(tick.spot)
        for life, risky in self._each(tick):
            stock = life.shares_per_forward * risky.spot
            expiry = life.payoff.expiry
            for strike, bend, jump in life.payoff.corners:
                if is_negligible(life.sd):
                    limit = (bend - jump / (2 * strike)) * math.sqrt(expiry - tick.time)
                    is_at_strike = life.forward(risky) == strike
                    vega += is_at_strike * stock * limit / ROOT_TWO_PI
                    continue
                sd_per_shift = life.volatility.integral(tick.time, expiry) / life.sd
                score = life.d1(risky, strike)
                weight = bend - score * jump / (strike * life.sd)
                vega += stock * normal_density(score) * weight * sd_per_shift
        return vega

    def _leg_by_leg(self, tick: Tick) -> Iterator[tuple[Self, RemainingPayoff]]:
        for leg in self.book.legs:
            alone = self.of_leg(leg)
            for life in alone.lives(tick):
                yield alone, life

    def _theta(self, tick: Tick) -> Array:
        theta = np.zeros_like(tick.spot)
        for alone, life in self._leg_by_leg(tick):
            theta += theta_by_equation(
                self.market,
                life,
                tick,
                value=alone.greek("value", tick),
                delta=alone.greek("delta", tick),
                gamma=alone.greek("gamma", tick),
            )
        return theta

    def _rho(self, tick: Tick) -> Array:
        market = self.market
        now = tick.time
        rho = np.zeros_like(tick.spot)
        for alone, life in self._leg_by_leg(tick):
            rho -= life.years * alone.value(tick)
            if not market.is_future:  # the forward rises too, and the dividends are worth less
                due = market.due(now, life.payoff.expiry)
                freed = sum(market.years(d.pay_time, now) * market.worth(d, now) for d in due)
                rho += (life.years * life.risky(tick).spot + freed) * alone.delta(tick)
        return rho


def theta_by_equation(
    market: Market, life: RemainingPayoff, tick: Tick, value: Array, delta: Array, gamma: Array
) -> Array:
    """Return the theta that the Black-Scholes equation leaves: Leland (1985) eq. (4)."""
    risky = life.risky(tick).spot
    carry = (market.rate - market.dividend_yield) * risky + market.rate * life.escrow
    variance = life.volatility.at(tick.time) ** 2
    return market.rate * value - carry * delta - variance * risky * risky * gamma / 2


def _added(total: Array | None, term: Array) -> Array:
    """Add a term to a running total in place. The first term becomes the total, without a copy."""
    if total is None:
        return term
    total += term
    return total
