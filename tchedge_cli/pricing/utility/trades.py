"""The best trade between holdings on a grid.

Holdings are forward contracts. Values are γ times the certainty equivalent of what is still to be
lost, in money at the last expiry, as arrays of price by holding.
"""

import math
from itertools import pairwise

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.costs import Costs
from tchedge_cli.numerics.expectation import Lines
from tchedge_cli.problem import Problem

# The sizes of trade at which a cost with price impact is sampled, in spans of the likely holdings.
_IMPACT_SIZES = np.array([0.02, 0.06, 0.15, 0.4, 1, 3, 30])


class TradeCosts:
    """γ times what trades cost at one time, in money at the end, with a row for each price.

    Any cost is a fee plus a convex function of the size.
    """

    def __init__(self, problem: Problem, time: float, forward: Array, span: float) -> None:
        market = problem.market
        self.costs = problem.costs
        years = market.years(problem.end, time)
        self.weight = problem.aversion * math.exp(market.rate * years)
        self.spot = forward[:, None] * math.exp((market.dividend_yield - market.rate) * years)
        self.shares = math.exp(-market.dividend_yield * years)
        self.fee = self.weight * self.costs.fee  # the mean of the two sides'
        self.span = span  # of the likely holdings

    @property
    def fees(self) -> Array:
        """The fee to buy, and that to sell."""
        return self.weight * np.array([side.fee for side in self.costs.sides])

    @property
    def per_forward(self) -> Array:
        """What one more forward adds to a purchase and to a sale: side x price x 1."""
        buying, selling = self.costs.sides
        to_buy = buying.per_unit(self.spot)
        to_sell = to_buy if selling is buying else selling.per_unit(self.spot)
        both = np.array([to_buy, to_sell])
        both *= self.weight * self.shares
        return both

    def charge(self, forwards: Array) -> Array:
        """Return the cost of buying `forwards`, or selling. Even a trade of nothing pays a fee."""
        return self.weight * self.costs.bill(self.shares * forwards, self.spot, -1.0)

    def vertices(self, costs: Costs) -> tuple[Array, Array]:
        """Return some sizes of trade for one side's `costs`, and the marginal cost at each.

        Between these vertices the marginal cost is linear. Both arrays are vertex x price x 1.
        """
        span = self.span
        kinks = []
        if any(side.minimum > side.per_trade for side in self.costs.sides):
            kinks.append(np.minimum(costs.covered(self.spot) / self.shares, 1e4 * span))
        if costs.commission and all(costs.commission):
            paid_for = costs.commission.minimum / costs.commission.per_share / self.shares
            kinks.append(0 * self.spot + paid_for)
        beside = (kink * (1 + side) for kink in kinks for side in (-1e-9, 1e-9))
        curve = span * _IMPACT_SIZES if costs.impact else ()
        sizes = np.sort(np.broadcast_arrays(0 * self.spot, *beside, *curve), axis=0)
        return sizes, self.weight * self.shares * costs.marginal(self.shares * sizes, self.spot)


def best_aims(
    values: Array, holdings: Array, tariff: TradeCosts, corner: int | None = None
) -> Array:
    """Return the holdings at which buying and selling stop paying, at each vertex's marginal cost.

    The result stacks four arrays of vertex x price: those holdings for a purchase and for a sale,
    and then the vertices' sizes for a purchase and for a sale.
    """
    buying, selling = tariff.costs.sides
    buy_sizes, to_buy = tariff.vertices(buying)
    sell_sizes, to_sell = tariff.vertices(selling)
    buy = [best_holding(values + slope * holdings, holdings, corner) for slope in to_buy]
    sell = [best_holding(values + slope * holdings, holdings, corner) for slope in -to_sell]
    buy_aims = np.minimum.accumulate(buy)
    sell_aims = np.maximum.accumulate(sell)
    return np.array([buy_aims, sell_aims, buy_sizes[..., 0], sell_sizes[..., 0]])


def aimed(held: Array, aims: Array) -> Array:
    """Return the best holding after a trade from `held`, for the `aims` of `best_aims`.

    A trade of a vertex's size ends at that vertex's aim. Between vertices the target is linear.
    """
    buy, sell, buy_sizes, sell_sizes = aims
    target = np.clip(held, buy[0], np.maximum(sell[0], buy[0]))
    for sign, ends, sizes in ((1, buy, buy_sizes), (-1, sell, sell_sizes)):
        starts = ends - sign * sizes  # the holdings from which a trade has a vertex's size
        for (near, far), (first, second) in zip(pairwise(starts), pairwise(ends), strict=True):
            if np.array_equal(first, second):  # as where a minimum covers the whole stretch
                continue
            length = np.maximum(sign * (near - far), 1e-100)
            share = near - held
            share /= sign * length
            np.minimum(np.maximum(share, 0.0, out=share), 1.0, out=share)
            share *= second - first
            target += share
    return target


def value_of_aiming(
    held: Array,
    aims: Array,
    values: Array,
    holdings: Array,
    tariff: TradeCosts,
    is_curved: bool = False,
) -> Array:
    """Return the value of the best trade from `held` under any cost, a row for each price."""
    target = aimed(held, aims[..., None])
    lot = tariff.costs.lot / tariff.shares
    if lot:
        target = held + lot * np.rint((target - held) / lot)
    return between_nodes(values, holdings, target, is_curved) + tariff.charge(target - held)


def between_nodes(values: Array, holdings: Array, points: Array, is_curved: bool = True) -> Array:
    """Interpolate each row at its own points, along a parabola or else a straight line.

    The parabola takes the smaller of the curvatures at the cell's two ends, so a kink at one of
    them does not bend it.
    """
    place = np.interp(points, holdings, np.arange(len(holdings)))
    cell = np.minimum(place.astype(np.intp), len(holdings) - 2)
    part = place - cell
    cell = cell + len(holdings) * np.arange(len(values))[:, None]
    below = values.take(cell)
    straight = values.take(cell + 1)
    straight -= below
    straight *= part
    straight += below
    if not is_curved:
        return straight
    cells = np.diff(holdings)
    chords = values[:, 1:] - values[:, :-1]
    chords /= cells
    curvatures = np.zeros_like(values)
    curvatures[:, 1:-1] = np.diff(chords) / (cells[:-1] + cells[1:])
    curvatures[:, :-1] = np.minimum(curvatures[:, :-1], curvatures[:, 1:]).clip(min=0) * cells**2
    sag = curvatures.take(cell)
    sag *= part
    sag *= np.subtract(1, part, out=part)
    straight -= sag
    return straight


def value_of_trading(values: Array, holdings: Array, tariff: TradeCosts) -> tuple[Array, Array]:
    """Return the values of the best purchase and the best sale, under an affine cost."""
    outlay, income = tariff.per_forward * holdings
    to_buy, to_sell = tariff.fees
    buy = values + outlay
    sell = values - income
    np.fmin.accumulate(buy[:, ::-1], axis=1, out=buy[:, ::-1])
    np.fmin.accumulate(sell, axis=1, out=sell)
    buy -= outlay
    buy += to_buy
    sell += income
    sell += to_sell
    return buy, sell


class ProportionalTrades:
    """The best trade where there is no fee, and so no trade is worth making in one piece.

    The value is then convex in the holding, and beyond each edge of the band it is the line that
    trades back to that edge.
    """

    def __init__(self, holdings: Array) -> None:
        self.holdings = holdings
        self.lines = Lines(holdings)
        is_below = np.tri(len(holdings), k=-1, dtype=bool)  # row n is true before place n
        self.is_outside = np.vstack([is_below, is_below.T])
        self.first_rows = np.array([[0], [len(holdings)]])

    def apply(self, values: Array, tariff: TradeCosts) -> tuple[Array, Indices]:
        """Overwrite `values` with the better of trading and waiting.

        Return for buying and for selling the values with the trade's cost, and where each is least.
        """
        slopes = tariff.per_forward.ravel()
        slopes[len(values) :] *= -1
        totals = self.lines(slopes, 0.0)
        by_side = totals.reshape(2, *values.shape)
        by_side += values
        edges = totals.argmin(axis=1)
        least = totals[np.arange(len(edges)), edges]
        after = self.lines(-slopes, least).reshape(by_side.shape)
        edges = edges.reshape(2, -1)
        is_outside = self.is_outside.take(edges + self.first_rows, axis=0)
        np.copyto(values, after[0], where=is_outside[0])
        np.copyto(values, after[1], where=is_outside[1])
        return by_side, edges


def after_best_trade(values: Array, holdings: Array, tariff: TradeCosts) -> Array:
    """Return the better of trading for a fee and waiting. Overwrites `values`."""
    if tariff.costs.is_affine:
        trading = np.minimum(*value_of_trading(values, holdings, tariff))
    else:
        aims = best_aims(values, holdings, tariff)
        trading = value_of_aiming(holdings, aims, values, holdings, tariff)
    return np.minimum(values, trading, out=values)


def best_holding(
    values: Array, holdings: Array, corner: int | None = None, best: Indices | None = None
) -> Array:
    """Return each row's minimiser, refined by a parabola unless at an end or at `corner`."""
    if best is None:
        best = values.argmin(axis=1)
    middle = np.clip(best, 1, len(holdings) - 2)
    rows = np.arange(len(values))
    # The parabola passes through three holdings y, with the values v.
    y0 = holdings[middle - 1]
    y1 = holdings[middle]
    y2 = holdings[middle + 1]
    v0 = values[rows, middle - 1]
    v1 = values[rows, middle]
    v2 = values[rows, middle + 1]
    falling = (v1 - v0) / (y1 - y0)
    rising = (v2 - v1) / (y2 - y1)
    smooth = (best == middle) & (rising > falling) & (best != corner)
    share = np.divide(-falling, rising - falling, out=np.zeros_like(v1), where=smooth)
    return np.where(smooth, (y0 + y1) / 2 + share * (y2 - y0) / 2, holdings[best])
