"""The exact indifference price under continuous trading, at μ = r.

This is the problem of Hodges and Neuberger and of Davis, Panas and Zariphopoulou, stated in
section 2 of Whalley and Wilmott (1999). A binomial step keeps the market complete, so the lattice
adds no risk of its own. Its error and that of the holding grid both fall as 1/steps, and are
extrapolated away.
"""

import math
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import expected_payoff, fair_value
from tchedge_cli.pricing.envelope import Envelope
from tchedge_cli.pricing.surface import richardson
from tchedge_cli.pricing.utility.trades import (
    after_best_trade,
    best_holding,
    holding_grid,
    padded,
    scaled_costs,
)
from tchedge_cli.threads import checkpoint

STEPS = (80, 160, 320, 640, 1280, 2560)


class Indifference(NamedTuple):
    value: float
    delta: float
    error: float


def tolerance(problem: Problem) -> float:
    """0.01 for one option on a spot of 100."""
    return 1e-4 * problem.market.spot * problem.liability.size


def indifference_price(problem: Problem) -> Indifference:
    """Without the first trade and the unwind. The finest lattice runs only if it is needed."""
    prices = []
    for steps in STEPS:
        price, delta = lattice_price(problem, steps)
        prices.append(price)
        if steps >= STEPS[-2]:
            extrapolated = richardson(np.array(prices[:-2]), np.array(prices[2:]))
            if (error := _error_left(extrapolated)) < tolerance(problem) / 2:
                break
    return Indifference(float(np.clip(extrapolated[-1], *_bounds(problem))), delta, error)


def _error_left(estimates: Array) -> float:
    """The last move, or where moves shrink slowly, the sum of those still to come."""
    before, last = np.diff(estimates[-3:])
    ratio = min(last / before, 0.8) if before else 0.0
    return max(abs(last) * max(1.0, ratio / (1 - ratio)), abs(before) / 3)


def _bounds(problem: Problem) -> tuple[float, float]:
    """No cheaper than without costs; for one expiry, no dearer than a static hedge."""
    market, now = problem.market, problem.now
    fair = fair_value(problem)
    if [payoff.expiry for payoff in problem.liability.payoffs] != [problem.end]:
        return fair, math.inf
    static = Envelope(problem.liability.payoffs[0]).value(now.spot * market.growth(problem.end))
    return fair, max(fair, market.discount(problem.end) * static[0])


def lattice_price(problem: Problem, steps: int) -> tuple[float, float]:
    """The price and the best first holding in shares, on one lattice in variance time."""
    market, end, aversion = problem.market, problem.end, problem.required_risk_aversion()
    holdings = holding_grid(problem, round(4 * math.sqrt(steps)))
    total = market.variance.integral(0, end)
    step_variance = total / steps
    jump = math.sqrt(step_variance)
    # The reach grows with the steps, so the error estimate also sees a tail that was cut off.
    widest = round((2.6 + math.log(steps, 16)) * math.sqrt(steps))

    def forwards(step: int, reach: int) -> Array:
        moves = jump * np.arange(-reach, reach + 1, 2) - step * math.log(math.cosh(jump))
        return market.spot * market.growth(end) * np.exp(moves)

    # Each payoff enters a step early at its Black-Scholes value, which smooths its kinks.
    unpaid = [
        (market.variance.integral(0, payoff.expiry), payoff)
        for payoff in problem.liability.in_forward_terms(market, end)
    ]
    owed: list[Payoff] = []
    values = np.zeros((0, len(holdings)))
    for step in reversed(range(steps)):
        checkpoint()
        reach = min(step, widest - (widest - step) % 2)
        forward = forwards(step, reach)
        if step < steps - 1:
            if len(values) < len(forward):
                values = padded(values, forwards(step + 1, reach + 1), 1, owed, aversion)
            values = _binomial_step(values, aversion * math.tanh(jump) * forward, holdings)
            if step:
                time = end - market.variance.time_before(end, total - step * step_variance)
                values = after_best_trade(values, holdings, *scaled_costs(problem, time, forward))
        else:
            values = np.zeros((len(forward), len(holdings)))
        while unpaid and (not step or round(unpaid[-1][0] / step_variance) > step):
            variance, payoff = unpaid.pop()
            sd = math.sqrt(variance - step * step_variance)
            values += aversion * expected_payoff(payoff, forward, sd)[:, None]
            owed.append(payoff)
    shares = market.shares_per_forward(end) * best_holding(values, holdings)[0]
    return market.discount(end) * values.min() / aversion, shares


def _binomial_step(values: Array, move: Array, holdings: Array) -> Array:
    """log-mean-exp over an up and a down move: their mean plus log cosh of half their gap."""
    mean = values[1:] + values[:-1]
    mean *= 0.5
    gap = values[1:] - mean
    gap -= move[:, None] * holdings
    np.abs(gap, out=gap)
    if gap.max() < 1e-4:
        return mean + gap * gap / 2  # the general form would round this away
    mean += gap
    gap *= -2
    np.maximum(gap, -40, out=gap)
    np.exp(gap, out=gap)
    gap += 1
    gap *= 0.5
    mean += np.log(gap, out=gap)
    return mean
