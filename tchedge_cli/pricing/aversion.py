"""The risk aversion that suits a book of a given size, for advice to users."""

import math

import numpy as np

from tchedge_cli.errors import InputError
from tchedge_cli.numerics.normal import equally_likely_scores
from tchedge_cli.problem import Problem

# Equally likely prices, in standard deviations. They stop at 3.3, so a leg that all but never
# pays adds no risk.
_SCORES = equally_likely_scores(1000)


def suggested_aversion(problem: Problem) -> float:
    """Return a risk aversion that suits the book's size, to one significant figure.

    It is two over the sd of the unhedged payoffs, summed over expiries. Hedging then matters, yet
    the disutility of a hedged book is spread over many paths.
    """
    market = problem.market
    risk = 0.0
    for payoff in problem.liability.payoffs:
        sd = math.sqrt(market.variance.integral(0.0, payoff.expiry))
        prices = market.forward(payoff.expiry) * np.exp(sd * (_SCORES - sd / 2))
        risk += float(payoff.value(prices).std()) / market.discount(problem.end, payoff.expiry)
    if risk <= problem.dust * market.spot:  # nothing is at risk: take a tenth of the notional
        risk = problem.liability.size * market.spot / 10
    return float(f"{2 / risk:.1g}")


def required_aversion(problem: Problem) -> float:
    """Return the problem's risk aversion, or refuse with one that would suit."""
    if problem.risk_aversion is None:
        raise InputError(
            "needs risk_aversion; for a book of this size, add a line such as "
            f"'risk_aversion: {suggested_aversion(problem):g}'"
        )
    return problem.risk_aversion


def lower_aversion(problem: Problem) -> str:
    """Word the advice to lower the risk aversion, with a value if the book's size suggests one."""
    suggested = suggested_aversion(problem)
    if suggested < problem.aversion:
        return f"a lower risk_aversion (about {suggested:g} suits a book of this size)"
    return "a lower risk_aversion"
