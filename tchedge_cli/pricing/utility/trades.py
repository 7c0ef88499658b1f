"""The best trade between holdings on a grid.

Holdings are forward contracts. Values are γ times the certainty equivalent of what is still to be
lost, in money at the last expiry, as arrays of price by holding.
"""

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.problem import Problem


def scaled_costs(problem: Problem, time: float, forward: Array) -> tuple[Array, float]:
    """γ times the cost of one forward (a column), and γ times the fee, in money at the end."""
    market, costs, years = problem.market, problem.costs, problem.end - time
    weight = problem.required_risk_aversion() / market.discount(years)
    per_forward = costs.per_unit(forward / market.growth(years)) * market.shares_per_forward(years)
    return weight * per_forward[:, None], weight * costs.per_trade


def value_of_trading(values: Array, holdings: Array, per_forward: Array, fee: float) -> Array:
    """The value of the best trade from each holding, by two running minima."""
    outlay = per_forward * holdings
    buy, sell = values + outlay, values - outlay
    np.minimum.accumulate(buy[:, ::-1], axis=1, out=buy[:, ::-1])
    np.minimum.accumulate(sell, axis=1, out=sell)
    buy -= outlay
    sell += outlay
    np.minimum(buy, sell, out=buy)
    if fee:
        buy += fee
    return buy


def after_best_trade(values: Array, holdings: Array, per_forward: Array, fee: float) -> Array:
    """The better of trading and waiting. Overwrites `values`."""
    if fee:
        return np.minimum(values, value_of_trading(values, holdings, per_forward, fee), out=values)
    # Without a fee the value is convex in the holding, so each running minimum is a plain one.
    outlay, rows = per_forward * holdings, np.arange(len(values))
    for combine, undo, is_outside in (
        (np.add, np.subtract, np.less),
        (np.subtract, np.add, np.greater),
    ):
        total = combine(values, outlay)
        edge = total.argmin(axis=1)
        outside = is_outside(holdings, holdings[edge, None])
        undo(total[rows, edge, None], outlay, out=values, where=outside)
    return values


def best_holding(values: Array, holdings: Array, corner: int | None = None) -> Array:
    """Each row's minimiser, refined by a parabola unless it lies at an end or at `corner`."""
    best: Indices = values.argmin(axis=1)
    middle = np.clip(best, 1, len(holdings) - 2)
    rows = np.arange(len(values))
    (y0, v0), (y1, v1), (y2, v2) = (
        (holdings[middle + shift], values[rows, middle + shift]) for shift in (-1, 0, 1)
    )
    falling, rising = (v1 - v0) / (y1 - y0), (v2 - v1) / (y2 - y1)
    smooth = (best == middle) & (rising > falling) & (best != corner)
    share = np.divide(-falling, rising - falling, out=np.zeros_like(v1), where=smooth)
    return np.where(smooth, (y0 + y1) / 2 + share * (y2 - y0) / 2, holdings[best])
