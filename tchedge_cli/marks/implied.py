"""The volatility that gives a call or a put its price, whether European or American."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tchedge_cli.marks.american import AmericanOption, premiums
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.book import Leg
from tchedge_cli.model.market import Market
from tchedge_cli.numerics.black_scholes import d1, implied_sd, time_value
from tchedge_cli.numerics.normal import normal_density

HIGHEST = 5.0  # a price that needs more is taken for a mistake
_TOLERANCE = 1e-10  # of the strike; the marks then give the price back to its last printed digit
_MOST_ROUNDS = 60  # enough for bisection alone
# Calendar time over trading time lies within this factor of 1 for any life of a few weeks or more.
_USUAL_RATIO = 1.25
_CALMER = 0.8  # the step down to a volatility at which an option is best exercised now


class Implied(NamedTuple):
    """A leg's volatility, or None if its price does not lie between the bounds."""

    volatility: float | None
    lowest: float
    highest: float


def implied_volatilities(
    legs: Sequence[Leg], prices: Sequence[float], is_american: Sequence[bool], market: Market
) -> list[Implied]:
    """Return the volatility at which each leg, on its own day count, has that price a share."""
    units = [AmericanOption.of(replace(leg, volatility=1.0), market) for leg in legs]
    sign, strike, years, unit_sd = np.array([each[:4] for each in units]).reshape(-1, 4).T
    forward = np.array([market.forward(leg.expiry) for leg in legs])
    discount, price = np.exp(-market.rate * years), np.array(prices)
    lowest = discount * np.maximum(sign * (forward - strike), 0.0)
    highest = lowest + discount * time_value(forward, strike, HIGHEST * unit_sd)
    sd = implied_sd((price - lowest) / discount, forward, strike, HIGHEST * unit_sd)
    is_found = (lowest * (1 + 1e-12) < price) & (price < highest)

    if early := [n for n, each in enumerate(units) if is_american[n] and each.may_be_exercised]:
        usual = market.volatility.at(0.0) * unit_sd[early]
        options = [units[n]._replace(sd=sd[n]) for n in early]
        sd[early] = _american_sds(options, price[early], forward[early], usual)
        lowest[early] = [each.floor for each in options]
        is_found[early] = (sd[early] > 0) & (price[early] < highest[early])
    volatilities = (
        each if found else None
        for each, found in zip((sd / unit_sd).tolist(), is_found, strict=True)
    )
    return list(map(Implied, volatilities, lowest, highest))


def _american_sds(
    options: list[AmericanOption], price: Array, forward: Array, usual: Array
) -> Array:
    """Lower each European sd until the American value is the price. It is 0 where none gives it.

    A price that is just the payoff fits any volatility that is low enough. It gets `usual`, or
    the first below it at which the option is best exercised now.
    """
    sign, strike, years, sd, spot, rate = np.array([each[:6] for each in options]).T
    discount, slack = np.exp(-rate * years), _TOLERANCE * strike
    floor, payoff = np.array([each.floor for each in options]), sign * (spot - strike)
    is_payoff = (np.abs(price - payoff) <= slack) & (payoff >= floor - slack) & (payoff > 0)

    def excess(sds: Array, which: Indices) -> Array:
        """Return the American values of some options at these sds, less their prices."""
        intrinsic = np.maximum(sign * (forward - strike), 0.0)[which]
        european = discount[which] * (intrinsic + time_value(forward[which], strike[which], sds))
        tried = [options[n]._replace(sd=each) for n, each in zip(which, sds, strict=True)]
        return european + premiums(tried) - price[which]

    found = np.zeros_like(sd)
    which = np.flatnonzero((price > floor + slack) | is_payoff)
    sd = np.where(is_payoff, np.maximum(usual, 1e-4), sd)[which]
    low, high, last_sd, last_miss = 0 * sd, sd, sd, 0 * sd
    for done in range(_MOST_ROUNDS):
        miss = excess(sd, which)
        is_open = np.abs(miss) > slack[which]
        found[which[~is_open]] = sd[~is_open]
        if not is_open.any():
            break
        low, high = np.where(miss < 0, sd, low), np.where(miss > 0, sd, high)
        with np.errstate(all="ignore"):
            # The secant method, started with the European vega, inside a bracket.
            score = d1(np.log(forward[which]), np.log(strike[which]), sd)
            vega = (discount * forward)[which] * normal_density(score)
            guess = sd - miss / ((miss - last_miss) / (sd - last_sd) if done else vega)
        guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
        guess = np.where(is_payoff[which], _CALMER * sd, guess)
        last_sd, last_miss, sd, low, high, which = (
            each[is_open] for each in (sd, miss, guess, low, high, which)
        )
    return found


def at_the_money(legs: Sequence[Leg], market: Market) -> float:
    """Interpolate the volatilities of the legs nearest the forward, one on each side of it.

    Over a few days or hours Actual/365 is far from how prices move, and so counts only in part.
    """
    scores, volatilities = [], []
    for leg in legs:
        assert leg.volatility is not None
        ratio = leg.calendar_ratio or 1.0
        sd = leg.volatility * math.sqrt(leg.expiry * ratio)
        scores.append(math.log(leg.strike / market.forward(leg.expiry)) / sd)
        volatilities.append(
            leg.volatility * math.sqrt(ratio / min(max(ratio, 1 / _USUAL_RATIO), _USUAL_RATIO))
        )
    order = np.argsort(scores)
    return float(np.interp(0.0, np.take(scores, order), np.take(volatilities, order)))
