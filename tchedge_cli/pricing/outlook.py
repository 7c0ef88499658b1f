"""Where the price is likely to be over a book's life, and how much of the book is in play."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tchedge_cli.dynamics.lognormal import REACH
from tchedge_cli.marks.base import Marks, RemainingPayoff
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.dates import distinct_times
from tchedge_cli.model.market import Market, Tick

WORTHLESS = 1e-6  # a leg with less than this share of a book's value changes no decision
_SCORES = np.linspace(-REACH, REACH, 161)
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class PriceSample(NamedTuple):
    """The prices at one time. Each weight is a chance times the variance that the time spans."""

    tick: Tick
    weights: Array


def price_samples(market: Market, moments: list[float]) -> Iterator[PriceSample]:
    """Yield likely prices at times from the first moment to the last, if the drift is the rate.

    Cash dividends must be taken out first.
    """
    periods = list(pairwise(distinct_times(np.array(moments))))
    for start, end in periods:
        for early, late in pairwise(np.linspace(start, end, 1 + math.ceil(24 / len(periods)))):
            time = float(early + late) / 2
            sd = math.sqrt(market.variance.integral(0, time))
            spots = market.spot * market.growth(time) * np.exp(sd * _SCORES - sd * sd / 2)
            weights = _CHANCES * market.variance.integral(early, late)
            yield PriceSample(Tick.at(time, spots), weights)


def over_life(book: Book, market: Market) -> Iterator[PriceSample]:
    """Yield likely prices at times from today to the book's last expiry."""
    return price_samples(market, [0.0, *(payoff.expiry for payoff in book.payoffs)])


def _widest_sd(life: RemainingPayoff, market: Market) -> float:
    """Return the larger of a payoff's quoted sd and that of the market's moves.

    A strike is in play if prices can reach it, or if its mark says that they can.
    """
    return max(life.sd, math.sqrt(market.variance.integral(0.0, life.payoff.expiry)))


def expiries_that_matter(marks: Marks) -> list[float]:
    """Return the expiries at which something may be paid, or shares be dropped."""
    weights: dict[float, float] = defaultdict(float)
    for life in marks.lives_at(0.0):
        payoff = life.payoff
        sd = _widest_sd(life, marks.market)
        prices = marks.market.forward(payoff.expiry) * np.exp(sd * (_SCORES - sd / 2))
        shares = _CHANCES @ np.abs(payoff.mean_slope(prices) * prices)
        weights[payoff.expiry] += shares + _CHANCES @ np.abs(payoff.value(prices))
    least = WORTHLESS * sum(weights.values())
    return [expiry for expiry, weight in weights.items() if weight > least]


class TimeValueLegs(NamedTuple):
    """The bends of a book as options out of the money: those within `REACH`, and those beyond.

    What they leave of a continuous payoff is a line, which needs no rehedging.
    """

    near: Book
    far: Book


def time_value_legs(marks: Marks) -> TimeValueLegs:
    """Split the bends of the marks' book by whether prices can reach them."""
    market = marks.market
    near: list[Leg] = []
    far: list[Leg] = []
    for life in marks.lives_at(0.0):
        expiry = life.payoff.expiry
        forward = market.forward(expiry)
        own = None if life.volatility is market.volatility else life.volatility
        sd = _widest_sd(life, market)
        for strike, bend, _ in life.payoff.corners:
            is_near = abs(math.log(strike / forward)) < REACH * sd + sd * sd / 2
            kind = "call" if strike >= forward else "put"
            leg = Leg(kind, strike, expiry, quantity=bend, volatility=own)
            if is_near:
                near.append(leg)
            else:
                far.append(leg)
    return TimeValueLegs(Book(tuple(near)), Book(tuple(far)))


def gross_time_value(marks: Marks) -> float:
    """Return the time value of the book's options, counting bought and sold ones alike."""
    near, far = time_value_legs(marks)
    gross = (near + far).map(lambda leg: replace(leg, quantity=abs(leg.quantity)))
    return marks.of(gross).today()
