"""The best trade between holdings on a grid.

Holdings are forward contracts. Values are γ times the certainty equivalent of what is still to be
lost, in money at the last expiry, as arrays of price by holding.
"""

from itertools import pairwise

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.problem import Problem

_IMPACT_SIZES = np.array([0.02, 0.06, 0.15, 0.4, 1, 3, 30])  # in spans


class Tariff:
    """γ times what trades cost at one time, in money at the end, with a row for each price.

    Any cost is a fee plus a convex function of the size.
    """

    def __init__(self, problem: Problem, time: float, forward: Array, span: float) -> None:
        market, self.costs = problem.market, problem.costs
        self.weight = problem.aversion / market.discount(problem.end, time)
        self.spot = forward[:, None] / market.growth(problem.end, time)
        self.shares = market.shares_per_forward(problem.end, time)
        self.fee = self.weight * self.costs.fee
        self.per_forward = self.weight * self.shares * self.costs.per_unit(self.spot)
        self.span = span  # of the likely holdings

    def charge(self, forwards: Array) -> Array:
        """With the fee, even on a trade of nothing."""
        return self.weight * self.costs.charge(self.shares * np.abs(forwards), self.spot, -1.0)

    def vertices(self) -> tuple[Array, Array]:
        """Sizes, and the marginal cost at each, between which it is linear: vertex x price x 1."""
        costs, span = self.costs, self.span
        kinks = []
        if costs.minimum > costs.per_trade:
            kinks.append(np.minimum(costs.covered(self.spot) / self.shares, 1e4 * span))
        if costs.commission and all(costs.commission):
            kinks.append(
                0 * self.spot + costs.commission.minimum / costs.commission.per_share / self.shares
            )
        beside = (kink * (1 + side) for kink in kinks for side in (-1e-9, 1e-9))
        curve = span * _IMPACT_SIZES if costs.impact else ()
        sizes = np.sort(np.broadcast_arrays(0 * self.spot, *beside, *curve), axis=0)
        return sizes, self.weight * self.shares * costs.marginal(self.shares * sizes, self.spot)


def best_aims(values: Array, holdings: Array, tariff: Tariff, corner: int | None = None) -> Array:
    """For each vertex: its size, and where buying and selling stop paying at its marginal cost."""
    sizes, slopes = tariff.vertices()
    buy, sell = (
        [best_holding(values + sign * slope * holdings, holdings, corner) for slope in slopes]
        for sign in (1, -1)
    )
    return np.array([sizes[..., 0], np.minimum.accumulate(buy), np.maximum.accumulate(sell)])


def aimed(held: Array, aims: Array) -> Array:
    """The best holding after a trade. At a vertex, a trade of its size ends at its aim."""
    sizes, buy, sell = aims
    target = np.clip(held, buy[0], np.maximum(sell[0], buy[0]))
    for sign, ends in ((1, buy), (-1, sell)):
        for (near, far), (first, second) in zip(
            pairwise(ends - sign * sizes), pairwise(ends), strict=True
        ):
            length = np.maximum(sign * (near - far), 1e-100)
            target += (second - first) * np.clip(sign * (near - held) / length, 0, 1)
    return target


def value_of_aiming(
    held: Array, aims: Array, values: Array, holdings: Array, tariff: Tariff
) -> Array:
    """Of the best trade from `held`, a row for each price, under any cost."""
    target = aimed(held, aims[..., None])
    if lot := tariff.costs.lot / tariff.shares:
        target = held + lot * np.rint((target - held) / lot)
    place = np.interp(target, holdings, np.arange(len(holdings)))
    cell = np.minimum(place.astype(np.intp), len(holdings) - 2)
    below, above = (np.take_along_axis(values, each, axis=1) for each in (cell, cell + 1))
    return below + (place - cell) * (above - below) + tariff.charge(target - held)


def value_of_trading(values: Array, holdings: Array, per_forward: Array, fee: float) -> Array:
    """Of the best trade from each holding under an affine cost, by two running minima."""
    outlay = per_forward * holdings
    buy, sell = values + outlay, values - outlay
    np.fmin.accumulate(buy[:, ::-1], axis=1, out=buy[:, ::-1])
    np.fmin.accumulate(sell, axis=1, out=sell)
    buy -= outlay
    sell += outlay
    np.minimum(buy, sell, out=buy)
    if fee:
        buy += fee
    return buy


def after_best_trade(values: Array, holdings: Array, tariff: Tariff) -> Array:
    """The better of trading and waiting, in continuous time. Overwrites `values`."""
    per_forward, fee = tariff.per_forward, tariff.fee
    if fee and not tariff.costs.is_affine:
        trading = value_of_aiming(
            holdings, best_aims(values, holdings, tariff), values, holdings, tariff
        )
        return np.minimum(values, trading, out=values)
    if fee:
        return np.minimum(values, value_of_trading(values, holdings, per_forward, fee), out=values)
    # Trades are then tiny, so impact costs nothing.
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
