"""The asymptotic no-trade band for any cost: Whalley and Wilmott (1999), sections 3.5 and 4.

The hedger trades when Y from delta, back to Ŷ from delta. With the trade n = Y - Ŷ, the sum
s = Y + Ŷ and g = 12 δ G² / γ, the cost rate is σ² S² γ / (12 δ) times

    (s² + n²) / 2 + g K(n) / (n s).

It is least at s³ = g K(n) / n, which leaves one unknown. Its first-order conditions are eqs. (47)
and (48); the printed (48) has its cube on the wrong factor, and eq. (62) has it right.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.costs import Costs

NO_GAMMA = 1e-120  # keeps 0/0 away where the band closes


class BandShape(NamedTuple):
    """A band's edge, and the point that it trades back to, in shares from delta."""

    edge: Array  # Y
    rebalance: Array  # Ŷ

    def cost_rate(self, tolerance: float) -> Array:
        """Return the right side of equation (49) over σ²S², for the volatility σ and the price S.

        `tolerance` is the discount factor over the risk aversion. At the optimal s the
        rate above is (3 s² + n²) / 2, which is this for any cost K.
        """
        edge, rebalance = self
        return (edge * edge + edge * rebalance + rebalance * rebalance) / (6 * tolerance)


def optimal_band(costs: Costs, spot: Array, gamma: Array, tolerance: float) -> BandShape:
    """Return the band's edge and rebalance point, in shares from delta.

    `gamma` is G, the position's gamma, and `tolerance` is δ/γ, the discount factor over the risk
    aversion.
    """
    scale = gamma * gamma
    scale *= 12 * tolerance
    per_unit = costs.per_unit(spot)
    if not costs.fee:
        # Section 4.1. Trades are infinitesimal, so impact costs nothing.
        scale *= per_unit
        edge = np.cbrt(scale, out=scale)
        edge /= 2
        return BandShape(edge=edge, rebalance=edge)
    scale += NO_GAMMA
    flat_trade = np.sqrt(np.sqrt(scale * costs.fee))
    if not (per_unit.any() or costs.impact):
        return BandShape(edge=flat_trade, rebalance=np.zeros_like(flat_trade))  # section 4.2
    impact = costs.impact * spot if costs.impact else None
    if costs.commission:
        trade = _with_commission(costs, spot, scale)
        total = np.cbrt(scale * costs.charge(trade, spot) / trade)
    elif costs.minimum <= costs.per_trade:
        trade, total = _with_fee(flat_trade, costs.per_trade, per_unit, impact)
    else:
        # Up to `covered` shares the minimum is a flat fee. The optimum can sit on that kink.
        covered = costs.covered(spot)
        if costs.per_trade:
            fee_trade = flat_trade * (costs.per_trade / costs.minimum) ** 0.25
            unkinked, _ = _with_fee(fee_trade, costs.per_trade, per_unit, impact)
            covered = np.maximum(covered, unkinked)
        trade = np.minimum(flat_trade, covered)
        total = np.cbrt(scale * costs.charge(trade, spot) / trade)
    return BandShape(edge=(total + trade) / 2, rebalance=np.maximum(total - trade, 0.0) / 2)


def may_be_outside(
    costs: Costs, spot: Array, gamma: Array, tolerance: float, offset: Array
) -> Mask:
    """Tell cheaply where a holding that is `offset` from delta may lie outside the band.

    K(n) is at least c n, so Y >= s/2 >= (g c)^(1/3) / 2. It is also at least the flat fee F, and s³
    n >= g F keeps Y⁴ above 16 g F / 27.
    """
    scale = gamma * gamma
    scale *= 12 * tolerance
    distance = np.abs(offset)
    cube = distance * distance * distance
    past_linear = 8 * cube >= scale * costs.per_unit(spot)
    return past_linear & (cube * distance >= scale * (16 / 27 * costs.fee))


class _CostPiece(NamedTuple):
    """A part of the cost that is fee + per_unit n + impact n², for a range of trades n."""

    fee: float
    per_unit: Array | float
    impact: Array | None
    smallest: Array | float
    largest: Array | float


def _with_commission(costs: Costs, spot: Array, scale: Array) -> Array:
    """Return the best trade n where the commission and the other costs may each have a minimum.

    Each minimum binds or does not, so this is the best of four optima, each within its own range.
    """
    per_share, least = costs.commission or (0.0, 0.0)
    covered = costs.covered(spot)
    paid_for = least / per_share if per_share else np.inf
    impact = costs.impact * spot if costs.impact else None

    others = [
        _CostPiece(
            fee=costs.per_trade,
            per_unit=costs.spread(spot),
            impact=impact,
            smallest=covered,
            largest=np.inf,
        )
    ]
    if costs.minimum > costs.per_trade:
        others.append(
            _CostPiece(
                fee=costs.minimum,
                per_unit=0 * spot,
                impact=None,
                smallest=0 * spot,
                largest=covered,
            )
        )
    commissions = [_CostPiece(fee=least, per_unit=0.0, impact=None, smallest=0.0, largest=paid_for)]
    if per_share:
        commissions.append(
            _CostPiece(fee=0.0, per_unit=per_share, impact=None, smallest=paid_for, largest=np.inf)
        )

    trades = []
    for other, commission in product(others, commissions):
        fee = other.fee + commission.fee
        trade = 0 * spot
        if fee:
            flat_trade = (scale * fee) ** 0.25
            per_unit = np.add(other.per_unit, commission.per_unit)
            trade, _ = _with_fee(flat_trade, fee, per_unit, other.impact)
        smallest = np.maximum(other.smallest, commission.smallest)
        largest = np.minimum(other.largest, commission.largest)
        trades.append(np.clip(trade, smallest, largest).clip(1e-60, 1e60))
    sizes = np.array(trades)
    rates = 3 * np.cbrt(scale * costs.charge(sizes, spot) / sizes) ** 2 + sizes * sizes
    return np.take_along_axis(sizes, rates.argmin(axis=0)[None], axis=0)[0]


def _with_fee(
    flat_trade: Array, fee: float, per_unit: Array, impact: Array | None
) -> tuple[Array, Array]:
    """Return the trade n = Y − Ŷ and the sum s = Y + Ŷ, for the edge Y and the rebalance point Ŷ.

    These are eqs. (61) and (62), extended to impact: n shares cost fee + per_unit n + impact n².
    `flat_trade` is the best trade under the fee alone, and p and q are what `per_unit` and `impact`
    charge for it, over the fee.

    In units of the trade under the fee alone, R = n s solves R³ (q + R) = 1 + p n + q n², with n =
    (q + R)^(-1/2). A few Newton steps in log R settle all paths at once, by square roots alone.
    """
    p = per_unit * flat_trade / fee
    q = 0.0 if impact is None else impact * flat_trade * flat_trade / fee
    product = np.sqrt(np.sqrt((1 + p) / (1 + q)))
    for _ in range(60):
        inverse = 1 / (q + product)
        linear = p * np.sqrt(inverse)
        share = product * inverse
        if impact is None:
            cost = linear + 1
            image = np.sqrt(np.sqrt(cost))
            slope = linear / (-8 * cost)
        else:
            cost = linear + 2 - share
            image = np.sqrt(np.sqrt(cost * share))
            slope = (1 - share) / 4 - share * (cost - share) / (8 * cost)
        step = (image - product) / (image + product)
        product = image * (1 + 2 * step * slope / (1 - slope))
        if not np.abs(step).max(initial=0) > 5e-4:  # the error left is of the order of its square
            break
    trade = 1 / np.sqrt(q + product)
    return flat_trade * trade, flat_trade * product / trade
