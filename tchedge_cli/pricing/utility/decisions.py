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
    # From and to which holding a purchase goes to zero; the same for a sale; whether zero stays.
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
    sides = ProportionalTrades(holdings).apply(values, tariff)
    buy_to, sell_to = (
        best_holding(total, holdings, corner, edge) for total, edge in zip(*sides, strict=True)
    )
    sell_to = np.maximum(sell_to, buy_to)
    return Decision(np.array([buy_to, buy_to, sell_to, sell_to]), None, None), values


def exit_corner(holdings: Array, tariff: TradeCosts) -> int | None:
    """Return the place of zero, if an unwind puts a corner in the values there."""
    return int(np.abs(holdings).argmin()) if tariff.costs.exit and tariff.costs.components else None


def _under_a_fee(
    values: Array, holdings: Array, tariff: TradeCosts, corner: int | None
) -> tuple[Decision, Array]:
    """Decide under a fee and a cost for each share.

    Every purchase then has the same best target, and so has every sale.
    """
    smooth, slopes = _without_dip(values, holdings, corner, tariff.fee), tariff.per_forward
    buy_to, sell_to = (
        best_holding(smooth + each * holdings, holdings, corner) for each in (slopes[0], -slopes[1])
    )
    targets = np.column_stack([buy_to, sell_to := np.maximum(sell_to, buy_to)])
    if lot := tariff.costs.lot / tariff.shares:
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
    edges, flat = _Brackets(regret, holdings, buy_to, sell_to, tariff.fees).edges(), None
    if corner is not None:
        elsewhere = at_targets + tariff.charge(targets - edges)
        below, above = np.where(
            (values[:, [corner]] + tariff.charge(-edges) <= elsewhere).T, np.inf, -np.inf
        )
        flat = np.array([-below, below, -above, above, values[:, corner] <= trading[:, corner]])
    band = np.array([edges[:, 0], buy_to, sell_to, edges[:, 1]])
    return Decision(band, None, flat), np.minimum(values, trading)


def _under_any_cost(
    values: Array, holdings: Array, tariff: TradeCosts, corner: int | None
) -> tuple[Decision, Array]:
    """Decide under any cost.

    With impact or a minimum, the best target depends on the holding.
    """
    fee, smooth = tariff.fee, _without_dip(values, holdings, corner, tariff.fee)
    aims = best_aims(smooth, holdings, tariff, corner)

    def after_trading(held: Array) -> Array:
        aiming = value_of_aiming(held, aims, smooth, holdings, tariff, is_curved=True)
        return (
            aiming
            if corner is None
            else np.minimum(aiming, values[:, [corner]] + tariff.charge(-held))
        )

    trading, buy_to, sell_to = after_trading(holdings), aims[0, 0], aims[:2, 0].max(axis=0)
    if not fee:
        return Decision(np.array([buy_to, buy_to, sell_to, sell_to]), aims, None), np.minimum(
            values, trading
        )
    brackets = _Brackets(smooth - trading, holdings, buy_to, sell_to, tariff.fees)
    # A minimum puts a kink in what a trade gains, so the first estimate needs a second look.
    edges = brackets.edges()
    brackets.narrow(edges, between_nodes(smooth, holdings, edges) - after_trading(edges))
    (lower, upper), flat = brackets.edges().T, None
    buy_to, sell_to = aimed(lower, aims), aimed(upper, aims)
    if corner is None:
        lower, upper = np.minimum(lower, buy_to), np.maximum(upper, sell_to)
    else:
        wins = values[:, [corner]] + tariff.charge(-holdings) <= trading
        ends, ranges = np.concatenate([[-np.inf], (holdings[1:] + holdings[:-1]) / 2, [np.inf]]), []
        for side in (holdings < buy_to[:, None], holdings > sell_to[:, None]):
            ranges.append(np.where(wins & side, ends[:-1], np.inf).min(axis=1))
            ranges.append(np.where(wins & side, ends[1:], -np.inf).max(axis=1))
        flat = np.array([*ranges, values[:, corner] <= trading[:, corner]])
    return Decision(np.array([lower, buy_to, sell_to, upper]), aims, flat), np.minimum(
        values, trading
    )


def _without_dip(values: Array, holdings: Array, corner: int | None, fee: float) -> Array:
    """Return the values without the fee that holding exactly nothing saves at the unwind."""
    if corner is None or not fee:
        return values
    smooth, (left, right) = values.copy(), holdings[[corner - 1, corner + 1]]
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
        rows, last = np.arange(len(regret))[:, None], len(holdings) - 1
        below, above = (
            (regret >= 0) & (holdings < buy_to[:, None]),
            (regret >= 0) & (holdings > sell_to[:, None]),
        )
        outside = np.column_stack([last - below[:, ::-1].argmax(axis=1), above.argmax(axis=1)])
        is_found = np.column_stack([below.any(axis=1), above.any(axis=1)])
        outside = np.where(is_found, outside, [0, last])  # the band reaches the end of the grid
        inside, targets = outside + is_found * [1, -1], np.column_stack([buy_to, sell_to])
        is_past_target = (holdings[inside] - targets) * [1, -1] >= 0
        self.fee, self.outer = fee, holdings[outside]
        self.inner = np.where(is_past_target, targets, holdings[inside])
        self.inner_gain = (regret[rows, inside] + fee).clip(0, fee) * ~is_past_target
        self.outer_gain = np.maximum(regret[rows, outside] + fee, fee)

    def edges(self) -> Array:
        """Return the lower and the upper edge at each price."""
        near, far = np.sqrt(self.inner_gain), np.sqrt(self.outer_gain)
        share = np.divide(
            np.sqrt(self.fee) - near, far - near, out=np.zeros_like(far), where=far > near
        )
        return self.inner + share * (self.outer - self.inner)

    def narrow(self, holdings: Array, regret: Array) -> None:
        """Replace one end of each bracket by a holding within it, whose regret is known."""
        is_inside, gain = regret < 0, np.maximum(regret + self.fee, 0.0)
        self.inner, self.outer = np.where(is_inside, [holdings, self.outer], [self.inner, holdings])
        self.inner_gain, self.outer_gain = np.where(
            is_inside, [gain, self.outer_gain], [self.inner_gain, gain]
        )
