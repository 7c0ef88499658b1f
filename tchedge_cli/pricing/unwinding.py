"""What it costs to drop a delta hedge when its legs expire."""

import math

import numpy as np

from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import INSTANT, SAME_TIME, count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.normal import equally_likely_scores
from tchedge_cli.problem import Problem

_SCORES = equally_likely_scores(4000)  # prices, in standard deviations


def expected_unwind(problem: Problem, interval: float) -> float:
    """Return the present value of selling each expiry's last delta, at the risk-neutral mean.

    That delta is the marks' at the last date before the expiry. The last expiry counts only if
    the exit is charged.
    """
    bare = problem.without_dividends()
    total = 0.0
    market = bare.market
    costs = problem.costs
    dynamics = problem.dynamics
    for expiry in (each.expiry for each in bare.liability.payoffs):
        is_charged = costs.exit or expiry < problem.end - SAME_TIME
        if expiry <= INSTANT or not is_charged:
            continue
        expiring = (leg for leg in bare.liability.legs if abs(leg.expiry - expiry) <= SAME_TIME)
        due = Book(tuple(expiring))
        last = interval * (count_dates(interval, expiry) - 1)
        sd = math.sqrt(dynamics.diffusion(0.0, last))
        spots = market.forward(last) * np.exp(sd * (_SCORES - sd / 2))
        held = costs.in_lots(bare.marks.of(due).delta(Tick.at(last, spots)))
        # The price is expected to grow until the expiry, and a yield adds to the shares.
        sold = -held / market.shares_per_forward(expiry, last)
        prices = spots * market.growth(expiry, last) + problem.market.escrow(expiry)
        total += market.discount(expiry) * costs.bill(sold, prices, problem.dust).mean()
    return total
