"""One date's best trades as lines in the holding, which interpolate between prices."""

from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.pricing.utility.trades import (
    ProportionalTrades,
    TradeCosts,
    aimed,
    best_aims,
    best_holding,
    between_nodes,
    value_of_aiming,
    value_of_trading,
)


class Decision(NamedTuple):
    """One date's best trades, in forward contracts, with prices along the last axis.

    With a fee on the unwind, holding exactly nothing is special, since it saves that fee.
    """

    band: Array  # lower, buy_to, sell_to, upper
    aims: Array | None  # where the target depends on the holding: see `aimed`
    # Five rows: the lowest and the highest holding from which a purchase goes to exactly zero, the
    # same two for a sale, and whether a holding of zero is kept.
    flat: Array | None


def decide(values: Array, holdings: Array, tariff: TradeCosts) -> tuple[Decision, Array]:
    """Return the best trades, and the values with that decision still to be made.

    It may overwrite `values`.
    """
    corner = exit_corner(holdings, tariff)
    if not tariff.costs.is_affine:
        return _under_any_cost(values, holdings, tariff, corner)
    if tariff.fee:
        return _under_a_fee(values, holdings, tariff, corner)
    totals, edges = ProportionalTrades(holdings).apply(values, tariff)
    buy_to = best_holding(totals[0], holdings, corner, best=edges[0])
    sell_to = best_holding(totals[1], holdings, corner, best=edges[1])
    sell_to = np.maximum(sell_to, buy_to)
    band = np.array([buy_to, buy_to, sell_to, sell_to])
    return Decision(band=band, aims=None, flat=None), values


def exit_corner(holdings: Array, tariff: TradeCosts) -> int | None:
    """Return the place of zero, if an unwind puts a corner in the values there."""
    if tariff.costs.exit and tariff.costs.components:
        return int(np.abs(holdings).argmin())
    return None


def _under_a_fee(
    values: Array, holdings: Array, tariff: TradeCosts, corner: int | None
) -> tuple[Decision, Array]:
    """Decide under a fee and a cost for each share.

    Every purchase then has the same best target, and so has every sale.
    """
    smooth = _without_dip(values, holdings, corner, tariff.fee)
    slopes = tariff.per_forward
    buy_to = best_holding(smooth + slopes[0] * holdings, holdings, corner)
    sell_to = best_holding(smooth - slopes[1] * holdings, holdings, corner)
    sell_to = np.maximum(sell_to, buy_to)
    targets = np.column_stack([buy_to, sell_to])
    lot = tariff.costs.lot / tariff.shares
    if lot:
        targets = lot * np.rint(targets / lot)
    # Rounding a target to the grid can cost as much as the fee, and so would move the edges.
    at_targets = between_nodes(smooth, holdings, targets)
    buying, selling = value_of_trading(values, holdings, tariff)
    for side, best in enumerate((buying, selling)):
        trade = targets[:, [side]] - holdings
        cost = slopes[side] * np.abs(trade) + tariff.fees[side]
        if tariff.costs.asymmetry:  # from past the target, the trade goes the other way
            cost = tariff.charge(trade)
        np.minimum(best, at_targets[:, [side]] + cost, out=best)
    regret = smooth - np.where(holdings < buy_to[:, None], buying, selling)
    trading = np.minimum(buying, selling)
    edges = _Brackets(regret, holdings, buy_to, sell_to, tariff.fees).edges()
    flat = None
    if corner is not None:
        elsewhere = at_targets + tariff.charge(targets - edges)
        goes_flat = values[:, [corner]] + tariff.charge(-edges) <= elsewhere
        # On each side, either every trade goes to zero or none does.
        below, above = np.where(goes_flat.T, np.inf, -np.inf)
        stays_flat = values[:, corner] <= trading[:, corner]
        flat = np.array([-below, below, -above, above, stays_flat])
    band = np.array([edges[:, 0], buy_to, sell_to, edges[:, 1]])
    return Decision(band=band, aims=None, flat=flat), np.minimum(values, trading)


def _under_any_cost(
    values: Array, holdings: Array, tariff: TradeCosts, corner: int | None
) -> tuple[Decision, Array]:
    """Decide under any cost.

    With impact or a minimum, the best target depends on the holding.
    """
    fee = tariff.fee
    smooth = _without_dip(values, holdings, corner, tariff.fee)
    aims = best_aims(smooth, holdings, tariff, corner)

    def after_trading(held: Array) -> Array:
        """Return the value of the best trade from `held`, which may be one to exactly zero."""
        aiming = value_of_aiming(held, aims, smooth, holdings, tariff, is_curved=True)
        if corner is None:
            return aiming
        going_flat = values[:, [corner]] + tariff.charge(-held)
        return np.minimum(aiming, going_flat)

    trading = after_trading(holdings)
    buy_aims, sell_aims, _, _ = aims
    buy_to = buy_aims[0]
    sell_to = np.maximum(buy_aims[0], sell_aims[0])
    if not fee:
        band = np.array([buy_to, buy_to, sell_to, sell_to])
        return Decision(band=band, aims=aims, flat=None), np.minimum(values, trading)
    brackets = _Brackets(smooth - trading, holdings, buy_to, sell_to, tariff.fees)
    # A minimum puts a kink in what a trade gains, so the first estimate needs a second look.
    edges = brackets.edges()
    brackets.narrow(edges, between_nodes(smooth, holdings, edges) - after_trading(edges))
    lower, upper = brackets.edges().T
    flat = None
    buy_to = aimed(lower, aims)
    sell_to = aimed(upper, aims)
    if corner is None:
        lower = np.minimum(lower, buy_to)
        upper = np.maximum(upper, sell_to)
    else:
        wins = values[:, [corner]] + tariff.charge(-holdings) <= trading
        ends = np.concatenate([[-np.inf], (holdings[1:] + holdings[:-1]) / 2, [np.inf]])
        ranges = []
        for side in (holdings < buy_to[:, None], holdings > sell_to[:, None]):
            ranges.append(np.where(wins & side, ends[:-1], np.inf).min(axis=1))
            ranges.append(np.where(wins & side, ends[1:], -np.inf).max(axis=1))
        stays_flat = values[:, corner] <= trading[:, corner]
        flat = np.array([*ranges, stays_flat])
    band = np.array([lower, buy_to, sell_to, upper])
    return Decision(band=band, aims=aims, flat=flat), np.minimum(values, trading)


def _without_dip(values: Array, holdings: Array, corner: int | None, fee: float) -> Array:
    """Return the values without the fee that holding exactly nothing saves at the unwind."""
    if corner is None or not fee:
        return values
    smooth = values.copy()
    left, right = holdings[[corner - 1, corner + 1]]
    chord = (right * values[:, corner - 1] - left * values[:, corner + 1]) / (right - left)
    smooth[:, corner] = np.maximum(values[:, corner], np.minimum(chord, values[:, corner] + fee))
    return smooth


class _Brackets:
    """A holding inside each edge of the band and one outside it, for each price.

    `regret` is what waiting costs beyond trading, so it is negative inside. What a trade gains
    before its fee grows as the square of the distance from its target. Interpolating the root of
    that gain therefore finds the edges even of a band that is narrower than one cell.
    """

    def __init__(
        self, regret: Array, holdings: Array, buy_to: Array, sell_to: Array, fee: Array
    ) -> None:
        rows = np.arange(len(regret))[:, None]
        last = len(holdings) - 1
        below = (regret >= 0) & (holdings < buy_to[:, None])
        above = (regret >= 0) & (holdings > sell_to[:, None])
        outside = np.column_stack([last - below[:, ::-1].argmax(axis=1), above.argmax(axis=1)])
        is_found = np.column_stack([below.any(axis=1), above.any(axis=1)])
        outside = np.where(is_found, outside, [0, last])  # the band reaches the end of the grid
        inside = outside + is_found * [1, -1]
        targets = np.column_stack([buy_to, sell_to])
        is_past_target = (holdings[inside] - targets) * [1, -1] >= 0
        self.fee = fee
        self.outer = holdings[outside]
        self.inner = np.where(is_past_target, targets, holdings[inside])
        self.inner_gain = (regret[rows, inside] + fee).clip(0, fee) * ~is_past_target
        self.outer_gain = np.maximum(regret[rows, outside] + fee, fee)

    def edges(self) -> Array:
        """Return the lower and the upper edge at each price."""
        near = np.sqrt(self.inner_gain)
        far = np.sqrt(self.outer_gain)
        rise = np.sqrt(self.fee) - near
        share = np.divide(rise, far - near, out=np.zeros_like(far), where=far > near)
        return self.inner + share * (self.outer - self.inner)

    def narrow(self, holdings: Array, regret: Array) -> None:
        """Replace one end of each bracket by a holding within it, whose regret is known."""
        is_inside = regret < 0
        gain = np.maximum(regret + self.fee, 0.0)
        self.inner = np.where(is_inside, holdings, self.inner)
        self.outer = np.where(is_inside, self.outer, holdings)
        self.inner_gain = np.where(is_inside, gain, self.inner_gain)
        self.outer_gain = np.where(is_inside, self.outer_gain, gain)
