"""What a position has made since it was marked, and what it stands to make or lose in a day."""

import math
from dataclasses import replace

import numpy as np

from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.dates import INSTANT
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.normal import equally_likely_scores
from tchedge_cli.pricing.outlook import expiries_that_matter
from tchedge_cli.problem import Problem

_SCORES = equally_likely_scores(2000)  # moves, in standard deviations


def pnl_since_marked(scenario: Scenario, holding: float) -> float:
    """Return the change in the value of the legs and the shares, with dividends that went ex.

    A leg that has expired since is settled at today's spot.
    """
    now = scenario.valuation
    then, spot = now.marked, now.market.spot
    if then is now:
        return 0.0
    owed = 0.0
    for name, sign in (("book", scenario.sign), ("existing_book", 1)):
        before, after = (each.marks.of(each.book(name)).today() for each in (then, now))
        alive = {each.key for each in now.of(name)}
        gone = (replace(each.leg, fixing=None) for each in then.of(name) if each.key not in alive)
        owed += sign * (after - before + sum(leg.payoff.value(np.array([spot]))[0] for leg in gone))
    dividends = (each for each in now.block.dividends or () if not then.is_ex(each.date))
    paid = sum(each.amount for each in dividends if now.is_ex(each.date))
    return holding * (spot + paid - then.market.spot) - owed


def risk_of_standing_still(problem: Problem, holding: float) -> tuple[float, float]:
    """Return the sd of P&L without trading, and its horizon: a day, or an expiry within it."""
    market, marks = problem.market, problem.marks
    until = min([market.day, *(each for each in expiries_that_matter(marks) if each > INSTANT)])
    sd, escrow = math.sqrt(market.variance.integral(0.0, until)), market.escrow(until)
    spots = (market.spot - market.escrow(0.0)) * np.exp(sd * _SCORES) + escrow
    owed = marks.value(Tick.at(until, spots)) + marks.book.paid(until, spots)
    return float((holding * spots - owed).std()), until
