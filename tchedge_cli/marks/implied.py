"""The volatility that gives a call or a put its price, whether European or American."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tchedge_cli.marks.american import as_option
from tchedge_cli.marks.day_count import quoted_years
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.book import Leg
from tchedge_cli.model.market import STEADY, Market
from tchedge_cli.numerics.black_scholes import implied_sd, sd_slope, time_value
from tchedge_cli.numerics.early_exercise import AmericanOption, premiums
from tchedge_cli.numerics.roots import increasing_roots

HIGHEST = 5.0  # a price that implies a higher quoted volatility is taken for a mistake
_TOLERANCE = 1e-10  # of the strike; the marks then give the price back to its last printed digit
_CALMER = 0.8  # the step down to a volatility at which an option is best exercised now
_MOST_STEPS_DOWN = 60  # by when next to no volatility is left


class Implied(NamedTuple):
    """A leg's volatility in trading time, or None if its price does not lie between the bounds."""

    volatility: float | None
    lowest: float
    highest: float
    is_payoff: bool = False  # so any low volatility fits, and the market's is taken if it does


def implied_volatilities(
    legs: Sequence[Leg], prices: Sequence[float], market: Market
) -> list[Implied]:
    """Return the volatility at which each leg, in its own style, has that price a share."""
    sign = np.array([1 if leg.type == "call" else -1 for leg in legs])
    strike = np.array([leg.strike for leg in legs])
    forward = np.array([market.forward(leg.expiry) for leg in legs])
    discount = np.array([market.discount(leg.expiry) for leg in legs])
    root_years = np.sqrt([quoted_years(leg, market) for leg in legs])
    price = np.array(prices)
    lowest = discount * np.maximum(sign * (forward - strike), 0.0)
    highest = lowest + discount * time_value(forward, strike, HIGHEST * root_years)
    sd = implied_sd((price - lowest) / discount, forward, strike, HIGHEST * root_years)
    is_found = (lowest * (1 + 1e-12) < price) & (price < highest)

    is_payoff = np.zeros(len(legs), dtype=bool)
    early = [n for n, leg in enumerate(legs) if leg.is_american]
    if early:
        options = [as_option(legs[n], STEADY, market)._replace(sd=sd[n]) for n in early]
        quotes = _AmericanQuotes(options, price[early], forward[early])
        sd[early] = quotes.sds(usual=market.volatility.at(0.0) * root_years[early])
        lowest[early] = quotes.floor
        is_payoff[early] = quotes.is_payoff
        is_found[early] = (sd[early] > 0) & (price[early] < highest[early])
    results = []
    for n, leg in enumerate(legs):
        volatility = float(sd[n]) / math.sqrt(leg.expiry) if is_found[n] else None
        results.append(Implied(volatility, lowest[n], highest[n], is_payoff=bool(is_payoff[n])))
    return results


class _AmericanQuotes:
    """American options with their prices, to be solved for the sd of the log price at expiry.

    Each option comes with the sd at which it would have that price if it were European. The search
    starts there.
    """

    def __init__(self, options: list[AmericanOption], price: Array, forward: Array) -> None:
        self.options = options
        self.price = price
        self.forward = forward
        self.sign = np.array([each.sign for each in options])
        self.strike = np.array([each.strike for each in options])
        self.discount = np.exp([-each.rate * each.years for each in options])
        self.floor = np.array([each.floor for each in options])
        self.slack = _TOLERANCE * self.strike
        payoff = self.sign * (np.array([each.spot for each in options]) - self.strike)
        self.is_payoff = np.abs(price - payoff) <= self.slack
        self.is_payoff &= (payoff >= self.floor - self.slack) & (payoff > 0)

    def _excess(self, sd: Array, which: Indices) -> Array:
        """Return the American values of some of the options at these sds, less their prices."""
        forward = self.forward[which]
        strike = self.strike[which]
        intrinsic = np.maximum(self.sign[which] * (forward - strike), 0.0)
        european = self.discount[which] * (intrinsic + time_value(forward, strike, sd))
        tried = [self.options[n]._replace(sd=each) for n, each in zip(which, sd, strict=True)]
        return european + premiums(tried) - self.price[which]

    def sds(self, usual: Array) -> Array:
        """Return the sd that gives each option its price, or 0 where none does."""
        is_payoff = self.is_payoff
        has_time_value = (self.price > self.floor + self.slack) & ~is_payoff
        sds = np.zeros_like(self.price)
        sds[has_time_value] = self._solved(np.flatnonzero(has_time_value))
        sds[is_payoff] = self._calm_enough(np.flatnonzero(is_payoff), usual[is_payoff])
        return sds

    def _solved(self, chosen: Indices) -> Array:
        """Lower each European sd until the American value is the price."""
        if not len(chosen):
            return np.zeros(0)
        last_miss = np.zeros(len(chosen))

        def miss_and_vega(sd: Array, some: Indices) -> tuple[Array, Array]:
            which = chosen[some]
            last_miss[some] = self._excess(sd, which)
            vega = self.discount[which] * sd_slope(self.forward[which], self.strike[which], sd)
            return last_miss[some], vega

        european = np.array([self.options[n].sd for n in chosen])
        slack = self.slack[chosen]
        sds = increasing_roots(
            miss_and_vega, guess=european, highest=european, tolerance=slack, is_secant=True
        )
        has_converged = np.abs(last_miss) <= slack
        return sds * has_converged

    def _calm_enough(self, chosen: Indices, usual: Array) -> Array:
        """Return `usual`, or the first sd below it at which each option is best exercised now.

        A price that is just the payoff fits any volatility that is low enough.
        """
        sds = np.maximum(usual, 1e-4)
        is_open = np.ones(len(chosen), dtype=bool)
        for _ in range(_MOST_STEPS_DOWN):
            if not is_open.any():
                break
            which = chosen[is_open]
            miss = self._excess(sds[is_open], which)
            is_open[is_open] = np.abs(miss) > self.slack[which]
            sds[is_open] *= _CALMER
        return sds * ~is_open


def at_the_money(legs: Sequence[Leg], figures: Sequence[float], market: Market) -> float:
    """Interpolate a figure of each leg between the two whose strikes are nearest the forward."""
    scores = []
    for leg in legs:
        sd = leg.volatility_in(market).at(0.0) * math.sqrt(leg.expiry)
        scores.append(math.log(leg.strike / market.forward(leg.expiry)) / sd)
    order = np.argsort(scores)
    return float(np.interp(0.0, np.take(scores, order), np.take(figures, order)))
